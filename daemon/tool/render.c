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

struct job {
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

static bool read_option(struct job *job, int option) {
    if (option == 'b')
        return program_integer("--block", optarg, 1, MAX_BLOCK, &job->block);
    if (option == 't')
        return program_number("--tail", optarg, 0, LONGEST_TAIL, &job->tail);
    const char **text = option == 'c'   ? &job->config
                        : option == 'n' ? &job->chain
                        : option == 'p' ? &job->preset
                        : option == 's' ? &job->script_path
                                        : NULL;
    if (text)
        *text = optarg;
    return text != NULL;
}

static bool open_input(struct job *job) {
    job->in = sf_open(job->in_path, SFM_READ, &job->info);
    if (!job->in)
        return !tool_fail("cannot read %s: %s", job->in_path, sf_strerror(NULL));
    if (job->info.channels > DSP_MAX_CHANNELS)
        return !tool_fail("%s has %d channels, and the limit is 32", job->in_path,
                          job->info.channels);
    if (job->info.samplerate < DSP_MIN_RATE || job->info.samplerate > DSP_MAX_RATE)
        return !tool_fail("%s has a rate of %d Hz, outside 8000 to 384000", job->in_path,
                          job->info.samplerate);
    return sound_file_choose(job->out_path, &job->info, &job->out_info);
}

static bool start_engine(struct job *job) {
    const int chain = local_chain(job->plan, job->chain);
    const struct preset *preset = job->preset ? plan_preset(job->plan, job->preset) : NULL;
    if (chain < 0)
        return false;
    if (job->preset && !preset)
        return !tool_fail("the config has no preset \"%s\"", job->preset);
    job->plan->chains[chain].plan.channels = job->info.channels;
    job->offline = offline_new(job->plan, chain, (float)job->info.samplerate, preset);
    return job->offline || !tool_fail("this chain needs too much memory at this rate");
}

static bool read_script(struct job *job) {
    if (!job->script_path)
        return true;
    const struct text text = text_read(&job->arena, job->script_path, 64 * TEXT_MAX_BYTES);
    if (!text.chars)
        return !tool_fail("cannot read %s: %s", job->script_path, text.error);
    struct errors errors = {0};
    job->script = script_parse(text.chars, job->script_path, offline_tree(job->offline), job->plan,
                               job->info.samplerate, &errors);
    return local_report(&errors);
}

static void process(struct job *job, int frames) {
    const int channels = job->info.channels;
    for (int i = 0; i < frames * channels; i += channels) {
        for (int c = 0; c < channels; c++)
            job->planes[c][i / channels] = job->woven[i + c];
    }
    for (int at = 0, length; at < frames; at += length, job->done += length) {
        const int64_t until_cue = script_play(&job->script, job->offline, job->done) - job->done;
        length = (int)fmin(fmin(job->block, frames - at), (double)until_cue);
        float *part[DSP_MAX_CHANNELS];
        for (int c = 0; c < channels; c++)
            part[c] = job->planes[c] + at;
        offline_process(job->offline, (const float *const *)part, part, length);
    }
    for (int c = 0; c < channels; c++) {
        for (int i = 0; i < frames; i++)
            job->woven[i * channels + c] = job->planes[c][i];
    }
}

/* libsndfile scales floats differently on the way in and out, so it would change untouched audio.
 */
static bool write_piece(struct job *job, int frames) {
    const int bits = sound_file_bits(job->out_info.format);
    if (!bits)
        return sf_writef_float(job->out, job->woven, frames) == frames;
    const double full = ldexp(1, bits - 1), step = ldexp(1, 32 - bits);
    for (int i = 0; i < frames * job->info.channels; i++) {
        const double exact = rint(job->woven[i] * full);
        job->clipped += fabs(exact) > full;
        job->whole[i] = (int)((exact < -full ? -full : exact >= full ? full - 1 : exact) * step);
    }
    return sf_writef_int(job->out, job->whole, frames) == frames;
}

static void show_progress(struct job *job, double share) {
    if (clock_now() - job->shown < PROGRESS_EVERY || !isatty(STDERR_FILENO))
        return;
    job->shown = clock_now();
    job->has_bar = true;
    fputs("\r[", stderr);
    for (int i = 0; i < BAR_WIDTH; i++)
        fputc(i < share * BAR_WIDTH ? '#' : ' ', stderr);
    fprintf(stderr, "] %3.0f%%", 100 * share);
}

static bool run_files(struct job *job) {
    const int channels = job->info.channels;
    int64_t tail = llround(job->tail * job->info.samplerate);
    const double total = (double)job->info.frames + (double)tail;
    job->piece = (PIECE + job->block - 1) / job->block * job->block;
    job->woven = arena_alloc(&job->arena, (size_t)job->piece * channels, sizeof *job->woven);
    job->whole = arena_alloc(&job->arena, (size_t)job->piece * channels, sizeof *job->whole);
    for (int c = 0; c < channels; c++)
        job->planes[c] = arena_alloc(&job->arena, (size_t)job->piece, sizeof(float));
    job->shown = clock_now();
    for (;;) {
        int frames = (int)sf_readf_float(job->in, job->woven, job->piece);
        if (sf_error(job->in))
            return !tool_fail("cannot read %s: %s", job->in_path, sf_strerror(job->in));
        for (; frames < job->piece && tail > 0; frames++, tail--) {
            for (int c = 0; c < channels; c++)
                job->woven[frames * channels + c] = 0;
        }
        if (frames == 0)
            return true;
        process(job, frames);
        if (!write_piece(job, frames))
            return !tool_fail("cannot write %s: %s", job->out_path, sf_strerror(job->out));
        show_progress(job, (double)job->done / total);
    }
}

static void warn(const struct job *job) {
    const struct chain_report report = offline_report(job->offline);
    if (report.bad_input)
        log_line(LOG_WARNING, "the input holds NaN or infinity, which became silence");
    if (report.resets)
        log_line(LOG_WARNING, "an effect ran away and was reset %u time(s)", report.resets);
    if (report.held_unit >= 0)
        log_line(LOG_WARNING, "an effect was held stable: as set, its loop would be unstable");
    if (report.clipped)
        log_line(LOG_WARNING, "the output reached the chain's ceiling; lower a level");
    if (job->clipped)
        log_line(LOG_WARNING,
                 "%" PRId64 " samples passed full scale and were clipped; lower a level",
                 job->clipped);
}

static int render(struct job *job) {
    struct output output;
    job->plan = local_load(job->config);
    if (!job->plan || !open_input(job) || !start_engine(job) || !read_script(job) ||
        !output_open(&output, job->out_path,
                     (const char *[]){job->in_path, job->plan->path, job->script_path}, 3))
        return TOOL_FAILED;
    job->out = sf_open_fd(dup(fileno(output.stream)), SFM_WRITE, &job->out_info, SF_TRUE);
    if (!job->out)
        tool_fail("cannot write %s: %s", job->out_path, sf_strerror(NULL));
    else /* the chunk has a time stamp, so the same render would give other bytes */
        sf_command(job->out, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    bool whole = job->out && run_files(job);
    if (job->has_bar)
        fprintf(stderr, "\r%*s\r", BAR_WIDTH + 8, "");
    if (job->out && sf_close(job->out) != 0)
        whole = !tool_fail("cannot finish %s", job->out_path);
    warn(job);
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
    struct job job = {.block = DEFAULT_BLOCK};
    for (int option; (option = getopt_long(argc, argv, "c:", known, NULL)) != -1;) {
        if (!read_option(&job, option))
            return TOOL_USAGE;
    }
    if (argc - optind != 2)
        return TOOL_USAGE;
    job.in_path = argv[optind];
    job.out_path = argv[optind + 1];
    const int status = render(&job);
    if (job.in)
        sf_close(job.in);
    offline_free(job.offline);
    plan_free(job.plan);
    arena_free(&job.script.arena);
    arena_free(&job.arena);
    return status;
}

DEFINE_COMMAND(render) = {
    .name = "render",
    .usage = "-c FILE [--chain NAME] [--preset NAME] [--script FILE] [--block N] [--tail SECONDS] "
             "IN OUT",
    .help = "run a sound file through a chain",
    .run = run,
};
