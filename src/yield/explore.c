/* With every deviation inflated s times, a half-space at distance β is met with probability Φ(-β / s),
 * whatever its direction, the number of variables, and what the measure does on the way. So a survey needs no
 * slope to find a region: at s = β one sample in six lands in it. Smaller inflations find regions that large
 * ones overshoot or drown, so s is spread up to a little past β.
 *
 * The smallest is the shell: the radius beyond which all directions together hold about the known
 * probability. A failure on it stands for a known mass, which exposes a boundary that is far away but all
 * around.
 *
 * A region at a small angle to a known one lies mostly behind it, where no sample is drawn. Samples on the
 * rim, just short of a known facet, find the part that sticks out. */
#include "yield/explore.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/draw.h"
#include "yield/locate.h"
#include "yield/refit.h"

#include <math.h>
#include <stdint.h>

enum { SHELL_SHARE = 8, RIM_SHARE = 5, TRIES = 4, SWEEPS = 3, MOST_FACETS = 400 };

/* Regions this many sigmas beyond the nearest hold a few percent of the probability. */
static const double further = 0.7;
/* Of the samples on a rim: their share of the largest inflation, and the slack of their leads. */
static const double rim_inflation = 0.6, rim_slack = 0.06;

void ngc_exploration_free(ngc_exploration *exploration) {
    for (size_t i = 0; i < exploration->lead_count; i++)
        free(exploration->leads[i].witness.point);
    free(exploration->leads);
}

void ngc_add_lead(ngc_exploration *exploration, const ngc_space *space, ngc_witness witness,
                  double inflation) {
    witness.point = ngc_copy(witness.point, ngc_space_dimension(space), sizeof(double));
    *NGC_PUSH(exploration->leads, exploration->lead_count) = (ngc_lead){witness, inflation, NGC_EXPLAINED};
}

/* The clearance up to which a failure at `shells` times the shell's radius belongs to a known facet. Near the
 * shell a small error of the atlas holds much probability. */
static double slack_at(double shells) {
    return NGC_EXPLAINED * fmin(0.15 + 1.5 * fmax(shells - 1, 0), 1);
}

/* The root mean square of d normal variables that is exceeded as rarely as `distance` sigmas (Wilson and
 * Hilferty 1931). */
static double shell_inflation(size_t d, double distance) {
    double spread = 2 / (9 * (double)d);
    return pow(1 - spread + distance * sqrt(spread), 1.5);
}

/* As ngc_atlas_clearance, but a sample within a facet's roughness or beyond its plane is no surprise either.
 */
static double facet_clearance(const ngc_facet *facet, const double *draws, double square) {
    double fitted = ngc_quadric_value(&facet->fitted, draws, square) - facet->roughness.outer;
    return fmin(fitted / fmax(facet->mean, 1),
                ngc_quadric_value(&facet->plane, draws, square) / fmax(facet->plane.constant, 1));
}

static double clearance(const ngc_atlas *atlas, const double *draws) {
    double square = ngc_normal_square(atlas->space, draws), least = INFINITY;
    for (size_t f = 0; f < atlas->facet_count; f++)
        least = fmin(least, facet_clearance(&atlas->facets[f], draws, square));
    return least;
}

/* Moves the normal and uniform draws of a sample straight away from each facet that it comes close to. */
static void step_back(const ngc_atlas *atlas, double *draws) {
    const ngc_space *space = atlas->space;
    for (const ngc_facet *facet = atlas->facets; facet < atlas->facets + atlas->facet_count; facet++) {
        double value = fmin(ngc_quadric_value(&facet->fitted, draws, ngc_normal_square(space, draws)) -
                                facet->roughness.outer,
                            ngc_quadric_value(&facet->plane, draws, 0));
        double lack = 3 * NGC_EXPLAINED * facet->mean - value;
        if (lack > 2 * NGC_EXPLAINED * facet->mean)
            ngc_axpy(space->statistical_count,
                     fmin(lack, 2 * facet->mean + ngc_norm(space->statistical_count, draws)),
                     facet->plane.slopes, draws);
    }
}

/* Fills z with a sample that the atlas holds to be safe, lowering the inflation where it finds none. */
static double draw_safe(ngc_hunt *hunt, double inflation, double slack, double *z, double *draws) {
    const ngc_atlas *atlas = &hunt->atlas;
    size_t d = atlas->space->statistical_count;
    ngc_random random = ngc_hunt_random(hunt);
    for (size_t attempt = 1;; attempt++) {
        ngc_random_normals(&random, d, z);
        ngc_scale(d, inflation * sqrt((double)d) / ngc_norm(d, z), z);
        ngc_draws_of(atlas->space, z, draws);
        if (inflation < 1 || clearance(atlas, draws) > slack)
            return inflation;
        if (attempt % TRIES != 0)
            continue;
        for (size_t sweep = 0; sweep < SWEEPS; sweep++) {
            step_back(atlas, draws);
            ngc_coordinates_of(atlas->space, draws, z);
            ngc_draws_of(atlas->space, z, draws);
            if (clearance(atlas, draws) > slack)
                return inflation;
        }
        inflation *= 0.85;
    }
}

/* Fills z with a sample that is inflated along a facet and lies just short of it. */
static void draw_on_rim(ngc_hunt *hunt, const ngc_facet *facet, double inflation, double *z) {
    const ngc_space *space = hunt->atlas.space;
    size_t d = space->statistical_count;
    ngc_random random = ngc_hunt_random(hunt);
    ngc_random_normals(&random, d, z);
    ngc_scale(d, inflation, z);
    for (size_t sweep = 0; sweep < SWEEPS; sweep++) {
        ngc_draws_of(space, z, z);
        double lack = (1.5 * rim_slack - facet_clearance(facet, z, ngc_normal_square(space, z))) *
                      facet->plane.constant;
        ngc_axpy(d, fmax(fmin(lack, 2 * facet->plane.constant), -2 * facet->plane.constant),
                 facet->plane.slopes, z);
        ngc_coordinates_of(space, z, z);
    }
}

/* The next facet after `facet`, going round, that is about as near as `distance`; or NULL. */
static const ngc_facet *next_weighty(const ngc_atlas *atlas, const ngc_facet *facet, double distance) {
    size_t start = facet ? (size_t)(facet - atlas->facets) + 1 : 0;
    for (size_t step = 0; step < atlas->facet_count; step++) {
        const ngc_facet *next = &atlas->facets[(start + step) % atlas->facet_count];
        if (next->saddle.distance < distance + further)
            return next;
    }
    return NULL;
}

/* Fills z[count x statistical_count], and plans[count] with the lead that each sample would be. */
static void plan_survey(ngc_hunt *hunt, double distance, size_t count, double *z, ngc_lead *plans) {
    size_t d = hunt->atlas.space->statistical_count, shell_count = count / SHELL_SHARE;
    double lowest = shell_inflation(d, distance), highest = fmax(distance + further, 1.3 * lowest);
    double *draws = NGC_NEW(double, d);
    const ngc_facet *facet = NULL;
    for (size_t i = 0; i < count; i++) {
        ngc_lead *plan = &plans[i];
        if (i < shell_count) {
            *plan = (ngc_lead){.inflation = draw_safe(hunt, lowest, -INFINITY, z + i * d, draws),
                               .slack = slack_at(1),
                               .mass = ngc_normal_cdf(-distance) / (double)shell_count};
        } else if (i % RIM_SHARE == 0 && (facet = next_weighty(&hunt->atlas, facet, distance))) {
            *plan = (ngc_lead){.inflation = rim_inflation * (distance + further), .slack = rim_slack};
            draw_on_rim(hunt, facet, plan->inflation, z + i * d);
        } else {
            double inflation = lowest + (highest - lowest) * sqrt((double)(i - shell_count + 1) /
                                                                  (double)(count - shell_count));
            plan->inflation = draw_safe(hunt, inflation, slack_at(inflation / lowest), z + i * d, draws);
            plan->slack = slack_at(plan->inflation / lowest);
        }
    }
    free(draws);
}

ngc_status ngc_survey(ngc_hunt *hunt, ngc_exploration *exploration, double distance, size_t count,
                      ngc_error *error) {
    const ngc_space *space = hunt->atlas.space;
    double *z = NGC_NEW(double, count * space->statistical_count);
    ngc_lead *plans = NGC_NEW(ngc_lead, count);
    plan_survey(hunt, distance, count, z, plans);
    bool *only = NGC_NEW(bool, hunt->spec_count);
    only[hunt->spec] = true;
    ngc_trial trial = {count, z, only, NGC_SCRUTINY_SURVEY};
    ngc_hunt_announce(hunt, "looking for further regions", count);
    ngc_status status = ngc_judge_samples(hunt->judge, &trial, error);
    exploration->samples += trial.judged;
    for (size_t i = 0; i < trial.judged; i++)
        if (trial.margins[i * hunt->spec_count + hunt->spec] < 0) {
            plans[i].witness = ngc_trial_witness(&trial, space, hunt->spec_count, i, hunt->spec);
            *NGC_PUSH(exploration->leads, exploration->lead_count) = plans[i];
        }
    ngc_trial_free(&trial);
    free(only);
    free(z);
    free(plans);
    return status;
}

static double clearance_of(const ngc_atlas *atlas, const ngc_lead *lead) {
    double *draws = NGC_NEW(double, atlas->space->statistical_count);
    ngc_draws_of(atlas->space, lead->witness.point, draws);
    double value = clearance(atlas, draws);
    free(draws);
    return value;
}

/* Counts the open leads, and finds the one that is farthest from the known facets for its inflation. */
static size_t review(const ngc_atlas *atlas, const ngc_exploration *exploration, size_t *best) {
    size_t open = 0;
    double highest = 0;
    for (size_t i = 0; i < exploration->lead_count; i++) {
        const ngc_lead *lead = &exploration->leads[i];
        double room = lead->followed ? 0 : fmin(clearance_of(atlas, lead), 3);
        if (!(room > lead->slack))
            continue;
        open++;
        if (room / lead->inflation > highest) {
            highest = room / lead->inflation;
            *best = i;
        }
    }
    return open;
}

size_t ngc_open_leads(const ngc_hunt *hunt, const ngc_exploration *exploration) {
    size_t best;
    return review(&hunt->atlas, exploration, &best);
}

ngc_status ngc_follow_leads(ngc_hunt *hunt, ngc_exploration *exploration, size_t patience, ngc_error *error) {
    ngc_atlas *atlas = &hunt->atlas;
    size_t best = 0, open = review(atlas, exploration, &best), finds = 0,
           most_finds = 2 * atlas->region_count + 1;
    exploration->paused = false;
    /* A lead that finds no region but explains others costs a third of one that teaches nothing. */
    for (size_t spent = 0;
         open > 0 && spent < 3 * patience && !exploration->paused && atlas->facet_count < MOST_FACETS;) {
        size_t regions = atlas->region_count, before = open;
        exploration->leads[best].followed = true;
        ngc_hunt_announce(hunt, "locating a region", 0);
        NGC_TRY(ngc_locate_from_failure(hunt, exploration->leads[best].witness, error));
        bool found = false;
        for (size_t f = 0; f < atlas->facet_count; f++)
            found |= atlas->facets[f].region >= regions && ngc_atlas_matters(atlas, &atlas->facets[f]);
        if (!found)
            ngc_refit(hunt); /* the new normals may show how a known region bends */
        open = review(atlas, exploration, &best);
        spent += found ? 0 : open + 2 < before ? 1 : 3;
        finds += found;
        exploration->paused = finds >= most_finds && open > 0;
    }
    exploration->overrun |= open > 0 && atlas->facet_count >= MOST_FACETS;
    return NGC_OK;
}

double ngc_uncharted_mass(const ngc_hunt *hunt, const ngc_exploration *exploration) {
    double mass = 0;
    for (const ngc_lead *lead = exploration->leads; lead < exploration->leads + exploration->lead_count;
         lead++)
        if (lead->mass > 0 && clearance_of(&hunt->atlas, lead) > 2 * NGC_EXPLAINED)
            mass += lead->mass;
    return mass;
}
