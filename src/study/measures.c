#include "study/measures.h"

#include "script/words.h"

/* The circuit without the script's changes, for the names of its nodes. NULL where it has an error, which its
 * second reading reports. */
static ngc_circuit *plain_circuit(const ngc_testbench *testbench, const ngc_deck *deck, ngc_words ranges) {
    ngc_circuit_options options = {.settings = testbench->settings,
                                   .setting_count = testbench->setting_count,
                                   .ranges = ranges.items,
                                   .range_count = ranges.count};
    ngc_notes notes = {0};
    ngc_error error = {0};
    ngc_circuit *circuit = NULL;
    ngc_status status = ngc_circuit_build(deck, &options, &notes, &circuit, &error);
    ngc_notes_free(&notes);
    return status == NGC_OK ? circuit : NULL;
}

ngc_status ngc_testbench_read_script(const ngc_study *study, const ngc_testbench *testbench,
                                     const ngc_deck *deck, const ngc_spiceinit *spiceinit, int version,
                                     ngc_notes *notes, ngc_script **script, ngc_error *error) {
    ngc_arena arena = {0};
    ngc_words overridden = {0};
    for (size_t i = 0; i < study->range_count; i++)
        if (!study->ranges[i].sections)
            *NGC_ARENA_PUSH(&arena, overridden.items, overridden.count) = study->ranges[i].name;
    bool prints_all =
        ngc_script_prints_all(ngc_deck_control(deck)) || ngc_script_prints_all(ngc_deck_requests(deck));
    ngc_circuit *circuit = prints_all ? plain_circuit(testbench, deck, overridden) : NULL;
    for (size_t i = 0; i < testbench->setting_count; i++)
        *NGC_ARENA_PUSH(&arena, overridden.items, overridden.count) = testbench->settings[i].name;

    ngc_script_options options = {.measures = testbench->measures,
                                  .measure_count = testbench->measure_count,
                                  .loop = ngc_as_string(ngc_get(study->root, "loop"), NULL),
                                  .overridden = overridden.items,
                                  .overridden_count = overridden.count,
                                  .definitions = spiceinit->definitions,
                                  .solution = circuit ? ngc_circuit_solution(circuit) : NULL,
                                  .version = version};
    ngc_status status =
        ngc_script_read(ngc_deck_control(deck), ngc_deck_requests(deck), &options, notes, script, error);
    ngc_circuit_free(circuit);
    ngc_arena_free(&arena);
    return status;
}
