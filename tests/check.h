/* cmocka, with the headers that it needs and the assertions that the tests share. */
#ifndef NGC_TESTS_CHECK_H
#define NGC_TESTS_CHECK_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

/* NaN fails. */
#define assert_near(actual, expected, tolerance)                                                             \
    do {                                                                                                     \
        double actual_ = (actual), expected_ = (expected), tolerance_ = (tolerance);                         \
        if (!(fabs(actual_ - expected_) <= tolerance_))                                                      \
            fail_msg("%s is %.12g, not %.12g within %.3g", #actual, actual_, expected_, tolerance_);         \
    } while (0)

/* `call` fills the ngc_error named `error`. */
#define assert_ok(call)                                                                                      \
    do {                                                                                                     \
        if ((call) != NGC_OK)                                                                                \
            fail_msg("%s: %s", #call, error.message);                                                        \
    } while (0)

#define assert_contains(text, part)                                                                          \
    do {                                                                                                     \
        const char *text_ = (text);                                                                          \
        if (!strstr(text_, part))                                                                            \
            fail_msg("'%s' is not in '%s'", part, text_);                                                    \
    } while (0)

#define TEST(name) static void name(void **state __attribute__((unused)))

#endif
