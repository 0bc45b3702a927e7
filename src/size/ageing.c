/* How corners age: what a move of the design may have made them miss, and so which need a new search.
 *
 * A search shows how much level the old corners of its spec had lost over the move since the search before.
 * That rate, the spec's "drift", predicts the next loss. A design is not final while that loss could use up a
 * spec's room, since a miss in the last analysis costs a second analysis. A spec that is cheap to improve is
 * given such room in advance, as a reserve.
 */
#include "size/sizer.h"

#include <math.h>

/* A spec whose margin exceeds this multiple of its shift from nominal is left to the last analysis. */
#define AMPLE_ROOM 0.7
/* A spec whose drift is not known is trusted over this distance. */
#define UNKNOWN_REACH 0.1
/* One search is a rough measure of a drift, so this multiple of it is expected. */
#define DRIFT_MARGIN 2.0
/* A drift is at least this share of the shift from nominal, and this share of the drift before. */
#define LEAST_DRIFT 0.005
#define KEPT_DRIFT 0.3
/* A drift holds for short moves. Beyond this distance, each unit may cost this share of the shift as well. */
#define SHORT_MOVE 0.6
#define LONG_MOVE_LOSS 0.15
/* A reserve is at most this share of the shift, and costs at most this share of the objective. */
#define LARGEST_RESERVE 0.05
#define DEAREST_RESERVE 0.001

/* A corner's shift from nominal, as a change of level at the limit. */
static double shift_of(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    const ngc_spec *spec = &sizer->problem->specs[corner->spec];
    return fabs(corner->value - sizer->nominal[spec->measure]) /
           hypot(spec->limit, sizer->sides[corner->spec].scale);
}

/* INFINITY before the spec's first search. */
static double moved_since_search(const ngc_sizer *sizer, size_t spec) {
    const double *searched_at = sizer->sides[spec].searched_at;
    return searched_at ? ngc_sizer_gap(sizer, sizer->x, searched_at) : INFINITY;
}

/* The level that a spec's worst corner may have lost once the design has moved `further`. */
static double expected_loss(const ngc_sizer *sizer, const ngc_size_corner *worst, double further) {
    double moved = moved_since_search(sizer, worst->spec);
    return DRIFT_MARGIN * sizer->sides[worst->spec].drift * (moved + further) +
           LONG_MOVE_LOSS * fmax(moved - SHORT_MOVE, 0) * shift_of(sizer, worst);
}

/* The shift at the last search counts too: the corner of an offset may since have turned to where it has
 * none. */
bool ngc_sizer_has_ample_room(const ngc_sizer *sizer, size_t spec) {
    const ngc_spec *limit = &sizer->problem->specs[spec];
    const ngc_size_corner *worst = ngc_sizer_worst_corner(sizer, spec);
    return worst && ngc_spec_margin(limit, worst->value) >
                        AMPLE_ROOM * fmax(fabs(worst->value - sizer->nominal[limit->measure]),
                                          sizer->sides[spec].searched_shift);
}

/* A corner below its aim counts as at it, since the next steps will bring it there. */
static bool may_lose_its_room(const ngc_sizer *sizer, const ngc_size_corner *worst, double further) {
    double level = fmax(ngc_sizer_level(sizer, worst->spec, worst->value), worst->aim);
    double room = level - ngc_sizer_level(sizer, worst->spec, sizer->problem->specs[worst->spec].limit);
    return !(expected_loss(sizer, worst, further) <= room);
}

bool ngc_sizer_needs_search(const ngc_sizer *sizer, size_t spec, bool sparing) {
    const ngc_size_corner *worst = ngc_sizer_worst_corner(sizer, spec);
    if (ngc_sizer_has_ample_room(sizer, spec))
        return false;
    return !sparing || !worst || isnan(worst->value) || sizer->centring ||
           may_lose_its_room(sizer, worst, NGC_FINAL_SEARCH_DISTANCE);
}

bool ngc_sizer_corners_hold(const ngc_sizer *sizer) {
    for (size_t s = 0; s < sizer->problem->spec_count && !sizer->centring; s++) {
        const ngc_size_corner *worst = ngc_sizer_worst_corner(sizer, s);
        if (!worst || isnan(worst->value) || ngc_sizer_has_ample_room(sizer, s))
            continue;
        if (isinf(sizer->sides[s].drift) ? moved_since_search(sizer, s) > UNKNOWN_REACH
                                         : may_lose_its_room(sizer, worst, 0))
            return false;
    }
    return true;
}

void ngc_sizer_note_drift(ngc_sizer *sizer, size_t spec, const ngc_finding *finding) {
    ngc_size_side *side = &sizer->sides[spec];
    const ngc_size_corner *known = ngc_sizer_worst_corner(sizer, spec);
    double drift = INFINITY;
    if (known && !isnan(known->value) && side->searched_at && finding->status == NGC_FINDING_CONVERGED &&
        !finding->failed_point) {
        double loss = ngc_sizer_level(sizer, spec, known->value) -
                      ngc_sizer_level(sizer, spec, finding->points[0].value);
        /* After a very short move, the loss is only the last search's own error. */
        drift = fmax(loss / fmax(moved_since_search(sizer, spec), NGC_FINAL_SEARCH_DISTANCE),
                     LEAST_DRIFT * shift_of(sizer, known));
    }
    side->drift = isinf(side->drift) ? drift : fmax(drift, KEPT_DRIFT * side->drift);
    side->searched_shift =
        finding->point_count > 0
            ? fabs(finding->points[0].value - sizer->nominal[sizer->problem->specs[spec].measure])
            : 0;
    side->searched_at = ngc_sizer_keep(sizer, sizer->x);
}

void ngc_sizer_set_reserves(ngc_sizer *sizer) {
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        const ngc_size_corner *worst = ngc_sizer_worst_corner(sizer, s);
        double price = 0; /* a penalty is about the multiplier that its corner has, or would have if active */
        for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
            price += c->spec == s ? c->penalty : 0;
        bool affordable = worst && !isnan(worst->value) && price > 0 && !sizer->centring;
        sizer->sides[s].reserve =
            affordable ? fmin(expected_loss(sizer, worst, NGC_FINAL_SEARCH_DISTANCE),
                              fmin(LARGEST_RESERVE * shift_of(sizer, worst), DEAREST_RESERVE / price))
                       : 0;
    }
    ngc_sizer_set_aims(sizer);
}
