/* What a graph is made of, for the chain that runs it. */
#pragma once

#include "dsp/engine/swap.h"
#include "dsp/graph.h"

struct wiring *graph_wiring(const struct graph *graph);
struct swap *graph_swap(const struct graph *graph); /* the one that brings it in */
