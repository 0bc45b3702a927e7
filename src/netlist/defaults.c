/* The figures are those of the device tables in ngspice's manual. */
#include "netlist/defaults.h"

#include "base/memory.h"

#include <string.h>

/* In `keys`, each word is KEY=DEFAULT, or a bare KEY. */
typedef struct family {
    const char *members, *keys;
} family;

static const family elements[] = {
    {"r", "tc1=0 tc2=0 dtemp=0 m=1 scale=1 temp w l ac"},
    {"c", "tc1=0 tc2=0 dtemp=0 m=1 scale=1 temp w l ic rser rpar lser cpar"},
    {"l", "tc1=0 tc2=0 dtemp=0 m=1 scale=1 temp ic rser rpar cpar"},
    {"d q j", "area=1 m=1 dtemp=0 temp"},
    {"z", "area=1 m=1"},
    {"m", "m=1 nf=1 delvto=0 mulu0=1 dtemp=0 temp w l ad as pd ps nrd nrs sa sb sd"},
    {"n", "mult=1 nf=1 delvto=0 factuo=1 dta=0 w l"},
};

/* Of level 1. */
static const family models[] = {
    {"npn pnp", "is=1e-16 bf=100 br=1 nf=1 nr=1 ne=1.5 nc=2 rb=0 re=0 rc=0 cje=0 cjc=0 cjs=0 tf=0 tr=0 "
                "vje=0.75 vjc=0.75 mje=0.33 mjc=0.33 xtb=0 xti=3 eg=1.11 vaf var ikf ikr ise isc"},
    {"d", "is=1e-14 n=1 rs=0 cjo=0 vj=1 m=0.5 tt=0 eg=1.11 xti=3 ibv=1e-3 bv"},
    {"njf pjf", "vto=-2 beta=1e-4 lambda=0 rd=0 rs=0 cgs=0 cgd=0 is=1e-14"},
    {"nmos pmos", "vto=0 kp=2e-5 gamma=0 phi=0.6 lambda=0 rd=0 rs=0"},
    {"vdmos", "vto kp lambda rd rs"},
    {"r res c l", "tc1=0 tc2=0"},
    {"sw", "vt=0 vh=0 ron=1 roff"},
    {"csw", "it=0 ih=0 ron=1 roff"},
};

static bool look_up(const family *table, size_t count, ngc_span member, ngc_span key, ngc_span *value) {
    for (size_t i = 0; i < count; i++) {
        const char *cursor = ngc_span_among(member, table[i].members) ? table[i].keys : "";
        for (ngc_span word; (word = ngc_next_word(&cursor, " ")).length;) {
            ngc_span name = ngc_word_after(word.start, " =");
            if (ngc_same_key(name, key)) {
                *value = ngc_span_between(ngc_span_end(name) + (name.length < word.length), cursor);
                return true;
            }
        }
    }
    return false;
}

bool ngc_instance_default(char letter, ngc_span key, ngc_span *value) {
    const char member[] = {letter, '\0'};
    return look_up(elements, NGC_COUNT(elements), ngc_span_of(member), key, value);
}

bool ngc_model_default(ngc_span type, int level, ngc_span key, ngc_span *value) {
    return level == 1 && look_up(models, NGC_COUNT(models), type, key, value);
}

bool ngc_same_key(ngc_span key, ngc_span other) {
    static const char *const synonyms[] = {"vto vt0", "vth0 vtho", "delvto delvt0", "cjo cj0", "vaf va",
                                           "var vb",  "vje pe",    "vjc pc",        "mje me",  "mjc mc",
                                           "cjs ccs", "tc1 tc1r",  "tc2 tc2r"};
    if (ngc_span_equals(key, other))
        return true;
    for (size_t i = 0; i < NGC_COUNT(synonyms); i++)
        if (ngc_span_among(key, synonyms[i]) && ngc_span_among(other, synonyms[i]))
            return true;
    return false;
}
