#include "daemon/midi/echo.h"

#include "dsp/bounds.h"

enum { EVERY_CONTROL = -1 };
enum verdict { NO_LOOP, CAME_BACK_ONCE, UNTRIED, LOOP };

static struct awaited_echo describe(struct midi_event event) {
    const int kind = midi_event_kind(event), first = (event.status & 0x0f) * (ECHO_CONTROLS / 16);
    switch (kind) {
    case MIDI_PITCH_BEND:
        return (struct awaited_echo){.control = first + 3 * 128, .value = midi_event_wide(event)};
    case MIDI_PRESSURE:
        return (struct awaited_echo){.control = first + 3 * 128 + 1, .value = event.number};
    case MIDI_PROGRAM_CHANGE:
        return (struct awaited_echo){.control = first + 2 * 128 + event.number};
    default:
        return (struct awaited_echo){.control = first + (kind == MIDI_CONTROL_CHANGE ? 0 : 128) +
                                                event.number,
                                     .value = kind == MIDI_NOTE_OFF ? 0 : event.value};
    }
}

static struct awaited_echo *at(struct echoes *echoes, unsigned index) {
    return &echoes->sent[index % ECHO_MEMORY];
}

static void expire(struct echoes *echoes, uint64_t now) {
    for (; echoes->first != echoes->end; echoes->first++) {
        const struct awaited_echo *oldest = at(echoes, echoes->first);
        if (oldest->open && oldest->until > now)
            return;
        if (oldest->open && oldest->trial)
            echoes->verdicts[oldest->control] = NO_LOOP;
    }
}

void echoes_expect(struct echoes *echoes, struct midi_event event, bool harmless, uint64_t now) {
    expire(echoes, now);
    echoes->first += echoes->end - echoes->first == ECHO_MEMORY;
    struct awaited_echo *sent = at(echoes, echoes->end++);
    *sent = describe(event);
    sent->until = now + ECHO_WINDOW;
    sent->believed = harmless || echoes->verdicts[sent->control] >= UNTRIED;
    sent->open = sent->trial = true;
}

static void end_trials(struct echoes *echoes, int control) {
    for (unsigned i = echoes->first; i != echoes->end; i++)
        at(echoes, i)->trial &= control != EVERY_CONTROL && at(echoes, i)->control != control;
}

bool echoes_catch(struct echoes *echoes, struct midi_event event, uint64_t now) {
    expire(echoes, now);
    const struct awaited_echo heard = describe(event);
    uint8_t *verdict = &echoes->verdicts[heard.control];
    const struct awaited_echo *match = NULL;
    for (unsigned i = echoes->first; i != echoes->end && !match; i++) {
        struct awaited_echo *sent = at(echoes, i);
        if (!sent->open || sent->control != heard.control)
            continue;
        match = sent->value == heard.value ? sent : NULL;
        /* Unless it is known to loop, a control that says something else has a hand on it. */
        sent->open = !match && *verdict == LOOP;
    }

    /* No foot presses a switch again so soon with no release between, or releases one that is up.
     */
    const bool out_of_turn = echoes->down[heard.control] == (heard.value > 0);
    if (match && (*verdict == LOOP || match->believed || out_of_turn)) {
        *verdict = LOOP;
        end_trials(echoes, heard.control);
        return true;
    }
    /* A release after an LED has gone out proves nothing. */
    if (match && heard.value > 0)
        *verdict = *verdict == CAME_BACK_ONCE ? LOOP : CAME_BACK_ONCE;
    else if (*verdict != LOOP)
        *verdict = NO_LOOP;
    echoes->down[heard.control] = heard.value == 127 || midi_event_kind(event) == MIDI_NOTE_ON;
    return match && *verdict == LOOP;
}

void echoes_doubt(struct echoes *echoes) {
    end_trials(echoes, EVERY_CONTROL);
    FOR_EACH (verdict, echoes->verdicts, ECHO_CONTROLS)
        *verdict = *verdict == LOOP ? LOOP : UNTRIED;
}
