/* Text files as people save them, to UTF-8 with LF line ends. */
#include "base/file.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

static bool is_utf8(const unsigned char *bytes, size_t length) {
    for (size_t i = 0; i < length;) {
        unsigned lead = bytes[i++];
        if (lead < 0x80)
            continue;
        size_t more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1;
        if (lead < 0xc2 || lead > 0xf4 || more > length - i)
            return false;
        uint32_t code = lead & (0x3fU >> more);
        for (size_t k = 0; k < more; k++, i++) {
            if ((bytes[i] & 0xc0) != 0x80)
                return false;
            code = code << 6 | (bytes[i] & 0x3fU);
        }
        if (code < (more == 3   ? 0x10000U
                    : more == 2 ? 0x800U
                                : 0x80U) ||
            code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
            return false;
    }
    return true;
}

/* Mostly ASCII text in UTF-16 has a zero in every other byte. */
static const char *unmarked_utf16(const unsigned char *bytes, size_t length) {
    size_t zeros[2] = {0, 0}, looked = length < 4096 ? length : 4096;
    for (size_t i = 0; i < looked; i++)
        zeros[i % 2] += bytes[i] == 0;
    if (4 * zeros[1] > looked && 8 * zeros[0] < zeros[1])
        return "UTF-16LE";
    return 4 * zeros[0] > looked && 8 * zeros[1] < zeros[0] ? "UTF-16BE" : NULL;
}

/* The encoding that the bytes mark or betray, NULL for UTF-8 or 8-bit text; *mark is the mark's length. */
static const char *wide_encoding(const unsigned char *bytes, size_t length, size_t *mark) {
    static const struct {
        const char *bytes;
        size_t length;
        const char *encoding;
    } marks[] = {{"\xef\xbb\xbf", 3, NULL},
                 {"\xff\xfe\0\0", 4, "UTF-32LE"},
                 {"\0\0\xfe\xff", 4, "UTF-32BE"},
                 {"\xff\xfe", 2, "UTF-16LE"},
                 {"\xfe\xff", 2, "UTF-16BE"}};
    for (size_t i = 0; i < NGC_COUNT(marks); i++)
        if (length >= marks[i].length && memcmp(bytes, marks[i].bytes, marks[i].length) == 0) {
            *mark = marks[i].length;
            return marks[i].encoding;
        }
    *mark = 0;
    return unmarked_utf16(bytes, length);
}

static bool convert(const char *encoding, const char *bytes, size_t length, ngc_text *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    char *in = (char *)bytes;
    bool good = true;
    while (good && length > 0) {
        char chunk[4096], *out = chunk;
        size_t room = sizeof chunk;
        good = iconv(converter, &in, &length, &out, &room) != (size_t)-1 || errno == E2BIG;
        ngc_text_append(text, chunk, sizeof chunk - room);
    }
    iconv_close(converter);
    return good;
}

/* Line by line, since a UTF-8 file may have gained a comment from an older editor. */
static void append_narrow(const char *bytes, size_t length, ngc_text *text) {
    if (is_utf8((const unsigned char *)bytes, length)) {
        ngc_text_append(text, bytes, length);
        return;
    }
    while (length > 0) {
        const char *end = memchr(bytes, '\n', length);
        size_t line = end ? (size_t)(end - bytes) + 1 : length, before = text->length;
        if (is_utf8((const unsigned char *)bytes, line)) {
            ngc_text_append(text, bytes, line);
        } else if (!convert("WINDOWS-1252", bytes, line, text)) {
            text->length = before;
            convert("ISO-8859-1", bytes, line, text);
        }
        bytes += line;
        length -= line;
    }
}

static void unify_line_ends(ngc_text *text, size_t start) {
    const char *first = memchr(text->data + start, '\r', text->length - start);
    if (!first)
        return;
    size_t kept = (size_t)(first - text->data);
    for (size_t i = kept; i < text->length; i++) {
        char c = text->data[i];
        if (c == '\r') {
            size_t returns = strspn(text->data + i, "\r");
            if (text->data[i + returns] == '\n')
                i += returns;
            else
                for (; returns > 1; returns--, i++)
                    text->data[kept++] = '\n';
            c = '\n';
        }
        text->data[kept++] = c;
    }
    text->length = kept;
    text->data[kept] = '\0';
}

static ngc_place place_of(const char *name, const char *start, const char *end) {
    ngc_place place = {name, 1};
    for (const char *c = start; c < end; c++)
        place.line += *c == '\n';
    return place;
}

ngc_status ngc_decode_text(const void *bytes, size_t length, const char *name, ngc_text *text,
                           ngc_error *error) {
    size_t mark = 0, start = text->length;
    const char *encoding = wide_encoding(bytes, length, &mark);
    ngc_text_add(text, "");
    if (length == 0)
        return NGC_OK;
    if (!encoding)
        append_narrow((const char *)bytes + mark, length - mark, text);
    else if (!convert(encoding, (const char *)bytes + mark, length - mark, text))
        return ngc_fail_at(error, place_of(name, text->data + start, text->data + text->length),
                           "the file starts as %s but is damaged here; save it as UTF-8", encoding);
    if (text->length > start && text->data[text->length - 1] == '\x1a') /* the end mark of DOS editors */
        text->data[--text->length] = '\0';
    const char *zero = memchr(text->data + start, 0, text->length - start);
    if (zero)
        return ngc_fail_at(error, place_of(name, text->data + start, zero),
                           "this is not text: it holds a NUL byte");
    unify_line_ends(text, start);
    return NGC_OK;
}
