#include <getopt.h>
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "config/text_file.h"
#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/base/program.h"
#include "daemon/tool/local.h"
#include "daemon/tool/script.h"
#include "daemon/tool/sound_file.h"

enum { DEFAULT_BLOCK = 1024, MAX_BLOCK = 1 << 16, PIECE = 8192, BAR_WIDTH = 40 };
#define LONGEST_TAIL 3600.0
#define PROGRESS_EVERY (SECOND / 4)

struct render {
    const char *config, *chain, *preset, *script_path, *in_path, *out_path;
    int block;
    double tail;

    struct arena arena;
    struct plan *plan;
    struct offline *offline;
    struct script script;
    SNDFILE *in, *out;
    SF_INFO info, out_info;

    int piece;    /* frames that are read at once: whole blocks */
    float *woven; /* as the files have them */
    int *whole;
    float *planes[DSP_MAX_CHANNELS];
    int64_t done, clipped;
    uint64_t shown; /* when the progress bar was last drawn, or the work began */
    bool has_bar;
};

static bool read_option(struct render *render, int option) {
    if (option == 'b')
        return program_integer("--block", optarg, 1, MAX_BLOCK, &render->block);
    if (option == 't')
        return program_number("--tail", optarg, 0, LONGEST_TAIL, &render->tail);
    const char **text = option == 'c'   ? &render->config
                        : option == 'n' ? &render->chain
                        : option == 'p' ? &render->preset
                        : option == 's' ? &render->script_path
                                        : NULL;
    if (text)
        *text = optarg;
    return text != NULL;
}

static bool open_input(struct render *render) {
    render->in = sf_open(render->in_path, SFM_READ, &render->info);
    if (!render->in)
        return !tool_fail("cannot read %s: %s", render->in_path, sf_strerror(NULL));
    if (render->info.channels > DSP_MAX_CHANNELS)
        return !tool_fail("%s has %d channels, and the limit is 32", render->in_path,
                          render->info.channels);
    if (render->info.samplerate < DSP_MIN_RATE || render->info.samplerate > DSP_MAX_RATE)
        return !tool_fail("%s has a rate of %d Hz, outside 8000 to 384000", render->in_path,
                          render->info.samplerate);
    return sound_file_choose(render->out_path, &render->info, &render->out_info);
}

static bool start_engine(struct render *render) {
    const int chain = local_chain(render->plan, render->chain);
    const struct preset *preset = render->preset ? plan_preset(render->plan, render->preset) : NULL;
    if (chain < 0)
        return false;
    if (render->preset && !preset)
        return !tool_fail("the config has no preset \"%s\"", render->preset);
    render->plan->chains[chain].plan.channels = render->info.channels;
    char error[GRAPH_ERROR_SIZE];
    render->offline =
        offline_new(render->plan, chain, (float)render->info.samplerate, preset, error);
    if (!render->offline)
        return !tool_fail("cannot run this chain at this rate: %s", error);
    if (preset) { /* its values are in place; this makes it current, for next and previous */
        const struct argument load[] = {{ARGUMENT_TEXT, .text = preset->name},
                                        {ARGUMENT_NUMBER, 0}};
        offline_send(render->offline, &(struct message){PRESET_LOAD_ADDRESS, load, 2}, 0);
    }
    return true;
}

static bool read_script(struct render *render) {
    if (!render->script_path)
        return true;
    const struct text text = text_read(&render->arena, render->script_path, 64 * TEXT_MAX_BYTES);
    if (!text.chars)
        return !tool_fail("cannot read %s: %s", render->script_path, text.error);
    struct errors errors = {0};
    render->script = script_parse(text.chars, render->script_path, render->offline,
                                  render->info.samplerate, &errors);
    return local_report(&errors);
}

static void process(struct render *render, int frames) {
    const int channels = render->info.channels;
    for (int i = 0; i < frames * channels; i += channels) {
        for (int c = 0; c < channels; c++)
            render->planes[c][i / channels] = render->woven[i + c];
    }
    for (int at = 0, length; at < frames; at += length, render->done += length) {
        const int64_t until_cue =
            script_play(&render->script, render->offline, render->done) - render->done;
        length = (int)fmin(fmin(render->block, frames - at), (double)until_cue);
        float *part[DSP_MAX_CHANNELS];
        for (int c = 0; c < channels; c++)
            part[c] = render->planes[c] + at;
        offline_process(render->offline, (const float *const *)part, part, length);
    }
    for (int c = 0; c < channels; c++) {
        for (int i = 0; i < frames; i++)
            render->woven[i * channels + c] = render->planes[c][i];
    }
}

/* libsndfile scales floats differently on the way in and out, so it would change untouched audio.
 */
static bool write_piece(struct render *render, int frames) {
    const int bits = sound_file_bits(render->out_info.format);
    if (!bits)
        return sf_writef_float(render->out, render->woven, frames) == frames;
    const double full = ldexp(1, bits - 1), step = ldexp(1, 32 - bits);
    for (int i = 0; i < frames * render->info.channels; i++) {
        const double exact = rint(render->woven[i] * full);
        render->clipped += fabs(exact) > full;
        render->whole[i] = (int)((exact < -full ? -full : exact >= full ? full - 1 : exact) * step);
    }
    return sf_writef_int(render->out, render->whole, frames) == frames;
}

static void show_progress(struct render *render, double share) {
    if (clock_now() - render->shown < PROGRESS_EVERY || !isatty(STDERR_FILENO))
        return;
    render->shown = clock_now();
    render->has_bar = true;
    fputs("\r[", stderr);
    for (int i = 0; i < BAR_WIDTH; i++)
        fputc(i < share * BAR_WIDTH ? '#' : ' ', stderr);
    fprintf(stderr, "] %3.0f%%", 100 * share);
}

static bool run_files(struct render *render) {
    const int channels = render->info.channels;
    int64_t tail = llround(render->tail * render->info.samplerate);
    const double total = (double)render->info.frames + (double)tail;
    render->piece = (PIECE + render->block - 1) / render->block * render->block;
    render->woven =
        arena_alloc(&render->arena, (size_t)render->piece * channels, sizeof *render->woven);
    render->whole =
        arena_alloc(&render->arena, (size_t)render->piece * channels, sizeof *render->whole);
    for (int c = 0; c < channels; c++)
        render->planes[c] = arena_alloc(&render->arena, (size_t)render->piece, sizeof(float));
    render->shown = clock_now();
    for (;;) {
        int frames = (int)sf_readf_float(render->in, render->woven, render->piece);
        if (sf_error(render->in))
            return !tool_fail("cannot read %s: %s", render->in_path, sf_strerror(render->in));
        for (; frames < render->piece && tail > 0; frames++, tail--) {
            for (int c = 0; c < channels; c++)
                render->woven[frames * channels + c] = 0;
        }
        if (frames == 0)
            return true;
        process(render, frames);
        if (!write_piece(render, frames))
            return !tool_fail("cannot write %s: %s", render->out_path, sf_strerror(render->out));
        show_progress(render, (double)render->done / total);
    }
}

static void warn(const struct render *render) {
    const struct chain_report report = offline_report(render->offline);
    if (report.bad_input)
        log_line(LOG_WARNING, "the input holds NaN or infinity, which became silence");
    if (report.resets)
        log_line(LOG_WARNING, "an effect ran away and was reset %u time(s)", report.resets);
    if (report.held_unit >= 0)
        log_line(LOG_WARNING, "an effect was held stable: as set, its loop would be unstable");
    if (report.clipped)
        log_line(LOG_WARNING, "the output reached the chain's ceiling; lower a level");
    if (render->clipped)
        log_line(LOG_WARNING,
                 "%" PRId64 " samples passed full scale and were clipped; lower a level",
                 render->clipped);
}

static int run_render(struct render *render) {
    struct output_file output;
    render->plan = local_load(render->config);
    if (!render->plan || !open_input(render) || !start_engine(render) || !read_script(render) ||
        !output_open(&output, render->out_path,
                     (const char *[]){render->in_path, render->plan->path, render->script_path}, 3))
        return TOOL_FAILED;
    render->out = sf_open_fd(dup(fileno(output.stream)), SFM_WRITE, &render->out_info, SF_TRUE);
    if (!render->out)
        tool_fail("cannot write %s: %s", render->out_path, sf_strerror(NULL));
    else /* the chunk has a time stamp, so the same render would give other bytes */
        sf_command(render->out, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    bool whole = render->out && run_files(render);
    if (render->has_bar)
        fprintf(stderr, "\r%*s\r", BAR_WIDTH + 8, "");
    if (render->out && sf_close(render->out) != 0)
        whole = !tool_fail("cannot finish %s", render->out_path);
    warn(render);
    return output_close(&output, whole);
}

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)options;
    static const struct option known[] = {{"config", required_argument, NULL, 'c'},
                                          {"chain", required_argument, NULL, 'n'},
                                          {"preset", required_argument, NULL, 'p'},
                                          {"script", required_argument, NULL, 's'},
                                          {"block", required_argument, NULL, 'b'},
                                          {"tail", required_argument, NULL, 't'},
                                          {0}};
    struct render render = {.block = DEFAULT_BLOCK};
    for (int option; (option = getopt_long(argc, argv, "c:", known, NULL)) != -1;) {
        if (!read_option(&render, option))
            return TOOL_USAGE;
    }
    if (argc - optind != 2)
        return TOOL_USAGE;
    render.in_path = argv[optind];
    render.out_path = argv[optind + 1];
    const int status = run_render(&render);
    if (render.in)
        sf_close(render.in);
    offline_free(render.offline);
    plan_free(render.plan);
    script_free(&render.script);
    arena_free(&render.arena);
    return status;
}

DEFINE_COMMAND(render) = {
    .name = "render",
    .usage = "-c FILE [--chain NAME] [--preset NAME] [--script FILE] [--block N] [--tail SECONDS] "
             "IN OUT",
    .help = "run a sound file through a chain",
    .run = run,
};
