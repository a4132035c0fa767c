/* What is being played on a keyboard, as a chain knows it. Zeroed, nothing has been played. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { OMNI, VOICES = 17 }; /* the voice of all channels together, and then one for each, 1 to 16 */
enum { MIDDLE_C = 60, BEND_CENTRE = 8192 };

/* What a monophonic synthesizer on one channel would be playing. */
struct voice {
    int8_t note;      /* semitones from middle C */
    uint8_t velocity; /* 0 to 127 */
    bool gate;
    int16_t bend;     /* -8192 to 8191 */
    uint16_t strikes; /* a count that wraps, so that a key that is up again is still noticed */
};

struct keyboard {
    struct voice voices[VOICES];
    uint32_t settles; /* it changes whenever every glide is to end at once */
};
