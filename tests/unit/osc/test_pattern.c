#include <regex.h>
#include <stdio.h>
#include <string.h>

#include "config/pattern.h"
#include "dsp/bounds.h"
#include "tests/unit/suite.h"

static const struct {
    const char *pattern, *address;
    bool matches;
} examples[] = {
    {"/main/wah/q", "/main/wah/q", true},
    {"/main/wah/Q", "/main/wah/q", false},
    {"/main/wah", "/main/wah/q", false},
    {"/main/wah/q/", "/main/wah/q", false},
    {"/*/*/*", "/main/wah/q", true},
    {"/*", "/main/level", false},
    {"/main*level", "/main/level", false},
    {"/main?level", "/main/level", false},
    {"/main[!x]level", "/main/level", false},
    {"/main*", "/main", true},
    {"/m??n", "/main", true},
    {"/main?", "/main", false},
    {"/*a*b", "/aabab", true},
    {"/band[1-3]", "/band3", true},
    {"/band[1-3]", "/band4", false},
    {"/band[!1-3]", "/band4", true},
    {"/band[!1-3]", "/band1", false},
    {"/a[x-]b", "/a-b", true},
    {"/a[-x]b", "/a-b", true},
    {"/a[x!]b", "/a!b", true},
    {"/a[*]", "/ab", false},
    {"/a[]", "/a", false},
    {"/{low,high}pass", "/highpass", true},
    {"/{low,high}pass", "/bandpass", false},
    {"/{a,ab}c", "/abc", true},
    {"/x{,y}", "/x", true},
    {"/{a*}", "/ab", false},
    {"/{a/b}", "/a/b", false},
    {"/a[b", "/a[b", false},
    {"/a{b", "/ab", false},
};

START_TEST(follows_osc_1_0) {
    for (int i = 0; i < COUNT_OF(examples); i++)
        ck_assert_msg(pattern_matches(examples[i].pattern, examples[i].address) ==
                          examples[i].matches,
                      "%s against %s", examples[i].pattern, examples[i].address);
}

START_TEST(a_container_leads_to_what_it_holds) {
    ck_assert(pattern_leads_to("/m*", "/main/wah/q"));
    ck_assert(pattern_leads_to("/main/wah/q", "/main/wah/q"));
    ck_assert(pattern_leads_to("", "/main/wah/q"));
    ck_assert(!pattern_leads_to("/main/wa", "/main/wah/q"));
    ck_assert(!pattern_leads_to("/main/wah/q/z", "/main/wah/q"));
}

START_TEST(brackets_close_within_their_part) {
    ck_assert(pattern_is_well_formed("/[a-z]/{a,b}/]}"));
    ck_assert(!pattern_is_well_formed("/[a-z"));
    ck_assert(!pattern_is_well_formed("/{a/b}"));
}

/* Each element beside the regular expression that means the same. */
static const char *const elements[][2] = {
    {"a", "a"},        {"b", "b"},        {"/", "/"},
    {"?", "[^/]"},     {"*", "[^/]*"},    {"*", "[^/]*"},
    {"[a-b]", "[ab]"}, {"[!a]", "[^a/]"}, {"{a,ab,cc}", "(a|ab|cc)"},
    {"{,b}", "b?"},
};

START_TEST(agrees_with_regular_expressions) {
    uint64_t seed = 1;
    int matches = 0;
    for (int round = 0; round < 400; round++) {
        char pattern[128] = "/", expression[128] = "^/";
        char *pattern_end = pattern + 1, *expression_end = expression + 2;
        for (int count = random_below(&seed, 7); count > 0; count--) {
            const int pick = random_below(&seed, COUNT_OF(elements));
            pattern_end = stpcpy(pattern_end, elements[pick][0]);
            expression_end = stpcpy(expression_end, elements[pick][1]);
        }
        stpcpy(expression_end, "$");
        regex_t model;
        ck_assert_int_eq(regcomp(&model, expression, REG_EXTENDED | REG_NOSUB), 0);
        for (int attempt = 0; attempt < 100; attempt++) {
            char address[16] = "/";
            for (int at = random_below(&seed, 7); at > 0; at--)
                address[at] = "aaabbbcc/"[random_below(&seed, 9)];
            const bool expected = regexec(&model, address, 0, NULL, 0) == 0;
            if (pattern_matches(pattern, address) != expected)
                ck_abort_msg("%s against %s", pattern, address);
            matches += expected;
        }
        regfree(&model);
    }
    ck_assert_int_gt(matches, 2000);
}

/* A matcher that backtracks would not finish this in years. */
START_TEST(forty_pairs_need_no_search) {
    char pattern[96] = "/", address[128] = "/";
    char *end = pattern + 1;
    for (int i = 0; i < 40; i++)
        end = stpcpy(end, "*?");
    memset(address + 1, 'a', 39);
    ck_assert(!pattern_matches(pattern, address));
    memset(address + 1, 'a', 100);
    ck_assert(pattern_matches(pattern, address));
    stpcpy(end, "b");
    ck_assert(!pattern_matches(pattern, address));
}

START_TEST(a_part_past_the_limit_matches_nothing) {
    char address[OSC_MAX_ADDRESS + 3] = "/";
    memset(address + 1, 'a', OSC_MAX_ADDRESS);
    ck_assert(pattern_matches("/*a", address));
    address[OSC_MAX_ADDRESS + 1] = 'a';
    ck_assert(!pattern_matches("/*a", address));
}

Suite *test_suite(void) {
    Suite *suite = suite_create("osc pattern");
    TCase *cases = tcase_create("all");
    tcase_add_test(cases, follows_osc_1_0);
    tcase_add_test(cases, a_container_leads_to_what_it_holds);
    tcase_add_test(cases, brackets_close_within_their_part);
    tcase_add_test(cases, agrees_with_regular_expressions);
    tcase_add_test(cases, forty_pairs_need_no_search);
    tcase_add_test(cases, a_part_past_the_limit_matches_nothing);
    suite_add_tcase(suite, cases);
    return suite;
}
