/* What a reload, a switch, leaving bypass and panic cost the audio thread, with long delays. */
#pragma once

void print_changes(void);
