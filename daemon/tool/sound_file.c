#include "daemon/tool/sound_file.h"

#include <string.h>
#include <strings.h>

#include "daemon/tool/tool.h"

/* 0 for an extension that libsndfile does not know. */
static int type_of(const char *extension) {
    static const SF_FORMAT_INFO usual[] = {{SF_FORMAT_WAV, NULL, "wav"},
                                           {SF_FORMAT_AIFF, NULL, "aif"},
                                           {SF_FORMAT_OGG, NULL, "ogg"},
                                           {SF_FORMAT_OGG, NULL, "opus"},
                                           {SF_FORMAT_MPEG, NULL, "mp3"}};
    int count = 0;
    sf_command(NULL, SFC_GET_FORMAT_MAJOR_COUNT, &count, sizeof count);
    for (int i = -COUNT_OF(usual); i < count; i++) {
        SF_FORMAT_INFO type = i < 0 ? usual[-1 - i] : (SF_FORMAT_INFO){.format = i};
        if (i >= 0)
            sf_command(NULL, SFC_GET_FORMAT_MAJOR, &type, sizeof type);
        if (strcasecmp(type.extension, extension) == 0)
            return type.format;
    }
    return 0;
}

bool sound_file_choose(const char *path, const SF_INFO *input, SF_INFO *output) {
    const char *dot = strrchr(path, '.'), *extension = dot && !strchr(dot, '/') ? dot + 1 : NULL;
    const int own = input->format & SF_FORMAT_TYPEMASK;
    int type = extension ? type_of(extension) : own, kept = input->format & SF_FORMAT_SUBMASK;
    if (!type)
        return !tool_fail("cannot write .%s files; try .wav or .flac", extension);
    if (type == SF_FORMAT_WAV && (own == SF_FORMAT_WAVEX || own == SF_FORMAT_RF64))
        type = own;
    if (extension && strcasecmp(extension, "opus") == 0)
        kept = SF_FORMAT_OPUS;
    /* libsndfile passes some compressed formats in other containers that it then cannot write. */
    if (type != own && type != SF_FORMAT_OGG && kept >= SF_FORMAT_VORBIS)
        kept = SF_FORMAT_FLOAT;
    const bool narrow = sound_file_bits(kept) && sound_file_bits(kept) <= 16;
    const int formats[] = {kept,
                           narrow ? SF_FORMAT_PCM_16 : SF_FORMAT_FLOAT,
                           SF_FORMAT_PCM_24,
                           SF_FORMAT_PCM_16,
                           SF_FORMAT_VORBIS,
                           SF_FORMAT_MPEG_LAYER_III};
    *output = (SF_INFO){.samplerate = input->samplerate, .channels = input->channels};
    for (int i = 0; i < COUNT_OF(formats); i++) {
        output->format = type | formats[i];
        if (sf_format_check(output))
            return true;
    }
    return !tool_fail("a file of the type of %s cannot hold this audio; try .wav", path);
}

int sound_file_bits(int format) {
    switch (format & SF_FORMAT_SUBMASK) {
    case SF_FORMAT_PCM_S8:
    case SF_FORMAT_PCM_U8:
        return 8;
    case SF_FORMAT_PCM_24:
    case SF_FORMAT_ALAC_24:
        return 24;
    case SF_FORMAT_PCM_32:
    case SF_FORMAT_ALAC_32:
        return 32;
    case SF_FORMAT_ALAC_20:
        return 20;
    case SF_FORMAT_FLOAT:
    case SF_FORMAT_DOUBLE:
    case SF_FORMAT_VORBIS:
    case SF_FORMAT_OPUS:
    case SF_FORMAT_MPEG_LAYER_I:
    case SF_FORMAT_MPEG_LAYER_II:
    case SF_FORMAT_MPEG_LAYER_III:
        return 0;
    default:
        return 16;
    }
}
