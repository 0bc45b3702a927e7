#include "base/note.h"

#include "base/map.h"
#include "base/text.h"

void ngc_note_add(ngc_notes *notes, ngc_note_kind kind, ngc_place place, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    ngc_note note = {.kind = kind, .text = ngc_vformat(format, arguments)};
    va_end(arguments);
    if (place.file)
        note.place = place.line > 0 ? ngc_format("%s:%d", place.file, place.line) : ngc_strdup(place.file);
    if (!notes->seen)
        notes->seen = NGC_NEW(ngc_map, 1);
    char *key = ngc_format("%d\n%s\n%s", (int)kind, note.place ? note.place : "", note.text);
    if (ngc_map_get(notes->seen, key, NULL)) {
        free(note.place);
        free(note.text);
    } else {
        ngc_map_put(notes->seen, key, 0);
        *NGC_PUSH(notes->items, notes->count) = note;
    }
    free(key);
}

char *ngc_note_line(const ngc_note *note) {
    return note->place ? ngc_format("%s: %s", note->place, note->text) : ngc_strdup(note->text);
}

void ngc_notes_free(ngc_notes *notes) {
    for (size_t i = 0; i < notes->count; i++) {
        free(notes->items[i].place);
        free(notes->items[i].text);
    }
    if (notes->seen)
        ngc_map_free(notes->seen);
    free(notes->seen);
    free(notes->items);
    *notes = (ngc_notes){0};
}
