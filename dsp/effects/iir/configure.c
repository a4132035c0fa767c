/* Checks an `iir`'s coefficients, and factors them. */
#include "dsp/effects/iir/configure.h"

#include <math.h>

enum { ROW_LENGTH = 6 };

struct iir_reader {
    const char *name; /* of the effect */
    struct errors *errors;
    bool analog;
    struct transfer transfer;
};

static bool read_domain(struct iir_reader *reader, const struct setting *domain) {
    static const char *const names[] = {"z", "s"};
    static const struct param_info domains = {PARAM_CHOICES("domain", names)};
    if (!domain)
        return true;
    const int choice =
        domain->kind == SETTING_TEXT ? param_find_choice(&domains, domain->text) : -1;
    if (choice < 0)
        errors_add(reader->errors, domain, "%s: domain must be \"z\" or \"s\"", reader->name);
    reader->analog = choice == 1;
    return choice >= 0;
}

static bool is_numbers(const struct setting *list) {
    bool numbers = list->kind == SETTING_LIST && list->count > 0;
    for (int i = 0; numbers && i < list->count; i++)
        numbers = list->items[i].kind == SETTING_NUMBER;
    return numbers;
}

static struct coefficients coefficients_of(const struct setting *items, int count) {
    struct coefficients c = {.count = count};
    for (int i = 0; i < count; i++)
        c.value[i] = items[i].number;
    return c;
}

static bool read_list(struct iir_reader *reader, const struct setting *list,
                      struct coefficients *c) {
    if (!is_numbers(list)) {
        errors_add(reader->errors, list, "%s: %s must be a list of numbers, such as [1.0, -0.5]",
                   reader->name, list->name);
        return false;
    }
    if (list->count > TRANSFER_MAX_ORDER + 1) {
        errors_add(reader->errors, list,
                   "%s: %s has %d coefficients, and the most is %d (order %d)", reader->name,
                   list->name, list->count, TRANSFER_MAX_ORDER + 1, TRANSFER_MAX_ORDER);
        return false;
    }
    *c = coefficients_of(list->items, list->count);
    return true;
}

static bool is_zero(const struct coefficients *c) {
    bool zero = true;
    for (int i = 0; i < c->count; i++)
        zero &= c->value[i] == 0;
    return zero;
}

static void report_unstable(struct iir_reader *reader, const struct setting *at,
                            double complex pole, int order) {
    const char *hint = order > 4 ? ". Rounding alone can do that at this order: try sos" : "";
    if (reader->analog)
        errors_add(
            reader->errors, at,
            "%s: unstable: the pole at s = %.6g%+.6gj is not clearly in the left half plane%s",
            reader->name, creal(pole) + 0.0, cimag(pole), hint);
    else
        errors_add(reader->errors, at,
                   "%s: unstable: a pole has radius %.7g, and all must be inside the unit circle%s",
                   reader->name, cabs(pole), hint);
}

/* `b_at` and `a_at` are where each was written. */
static bool multiply(struct iir_reader *reader, const struct coefficients *b,
                     const struct setting *b_at, const struct coefficients *a,
                     const struct setting *a_at) {
    struct errors *errors = reader->errors;
    const int before = errors->count;
    if (is_zero(b))
        errors_add(errors, b_at, "%s: the numerator is all zeros, so nothing would pass",
                   reader->name);
    if (is_zero(a))
        errors_add(errors, a_at, "%s: the denominator is all zeros", reader->name);
    else if (!reader->analog && a->value[0] == 0)
        errors_add(errors, a_at, "%s: the denominator's first coefficient must not be 0",
                   reader->name);
    if (errors->count > before || is_zero(b) || is_zero(a))
        return false;

    double complex pole = 0;
    const enum transfer_fault fault =
        transfer_multiply(&reader->transfer, b, a, reader->analog, &pole);
    if (fault == TRANSFER_UNSTABLE)
        report_unstable(reader, a_at, pole, a->count - 1);
    if (fault == TRANSFER_IMPRECISE)
        errors_add(errors, a_at,
                   "%s: these coefficients are too ill-conditioned to factor; give the filter as "
                   "sos, with numbers of ordinary size",
                   reader->name);
    if (fault == TRANSFER_TOO_LONG)
        errors_add(errors, a_at, "%s: the order is above %d", reader->name, TRANSFER_MAX_ORDER);
    return fault == TRANSFER_FINE;
}

static bool read_polynomials(struct iir_reader *reader, const struct setting *b_at,
                             const struct setting *a_at) {
    struct coefficients b, a = {1, {1}};
    const bool b_read = read_list(reader, b_at, &b);
    const bool a_read = !a_at || read_list(reader, a_at, &a);
    return b_read && a_read && multiply(reader, &b, b_at, &a, a_at ? a_at : b_at);
}

static bool read_row(struct iir_reader *reader, const struct setting *row) {
    if (!is_numbers(row) || row->count != ROW_LENGTH) {
        errors_add(reader->errors, row,
                   "%s: each row of sos must be six numbers: [b0, b1, b2, a0, a1, a2]",
                   reader->name);
        return false;
    }
    const struct coefficients b = coefficients_of(row->items, ROW_LENGTH / 2);
    const struct coefficients a = coefficients_of(row->items + ROW_LENGTH / 2, ROW_LENGTH / 2);
    return multiply(reader, &b, row, &a, row);
}

static bool read_rows(struct iir_reader *reader, const struct setting *sos) {
    if (is_numbers(sos)) /* one row, without the outer brackets */
        return read_row(reader, sos);
    if (sos->kind != SETTING_LIST || sos->count < 1 || sos->count > TRANSFER_MAX_SECTIONS) {
        errors_add(reader->errors, sos, "%s: sos must be a list of 1 to %d rows of six numbers",
                   reader->name, TRANSFER_MAX_SECTIONS);
        return false;
    }
    bool fine = true;
    for (int i = 0; i < sos->count; i++)
        fine &= read_row(reader, &sos->items[i]);
    return fine;
}

/* Returns where the filter was written, or NULL after an error. */
static const struct setting *read_filter(struct iir_reader *reader, const struct setting *group) {
    const struct setting *b = setting_find(group, "b"), *a = setting_find(group, "a");
    const struct setting *sos = setting_find(group, "sos");
    if (sos && (a || b))
        errors_add(reader->errors, sos, "%s: give either sos, or b and a, not both", reader->name);
    else if (sos)
        return read_rows(reader, sos) ? sos : NULL;
    else if (b)
        return read_polynomials(reader, b, a) ? b : NULL;
    else
        errors_add(reader->errors, a ? a : group,
                   "%s: an iir needs its coefficients: b and a, or sos", reader->name);
    return NULL;
}

static bool is_usable(const struct iir_data *data) {
    bool finite = data->peak >= 1 / IIR_MAX_GAIN && data->peak <= IIR_MAX_GAIN;
    for (int i = 0; i < data->count; i++) {
        const struct transfer_section *section = &data->sections[i];
        finite &= isnormal(fabs(section->high) + fabs(section->band) + fabs(section->low));
    }
    return finite;
}

void ISA_NAME(iir_configure)(struct unit_plan *unit, const struct setting *group,
                             struct arena *arena, struct errors *errors) {
    struct iir_reader reader = {unit->name, errors, false, TRANSFER_UNITY};
    if (!read_domain(&reader, setting_find(group, "domain")))
        return;
    const struct setting *at = read_filter(&reader, group);
    if (!at)
        return;
    if (transfer_order(&reader.transfer.zeros) > transfer_order(&reader.transfer.poles)) {
        errors_add(errors, at,
                   "%s: the numerator's degree is above the denominator's, so the gain would rise "
                   "without end",
                   unit->name);
        return;
    }

    struct iir_data *data = arena_alloc(arena, 1, sizeof *data);
    data->analog = reader.analog;
    data->peak = transfer_peak(&reader.transfer);
    data->count = transfer_sections(&reader.transfer, data->sections);
    if (!is_usable(data)) {
        errors_add(errors, at, "%s: the gain peaks at %.0f dB, and must lie within %.0f dB of 0",
                   unit->name, 20 * log10(data->peak), 20 * log10(IIR_MAX_GAIN));
        return;
    }
    unit->data = data;
    unit->data_size = sizeof *data;
}
