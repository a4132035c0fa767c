/* What a reload, a panic and leaving bypass cost the audio thread, with much delay memory. */
#pragma once

void print_changes(void);
