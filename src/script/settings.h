/* The names that `set` and `option` may pass on to ngspice. None of them names a file or a program. */
#ifndef NGC_SCRIPT_SETTINGS_H
#define NGC_SCRIPT_SETTINGS_H

/* Options of the loaded circuit, which `reset` forgets. */
#define NGC_CIRCUIT_OPTIONS                                                                                  \
    "abstol absdv autopartial badmos3 bypass chgtol convabsstep convlimit convstep copynodesets defad "      \
    "defas "                                                                                                 \
    "defl defm defw epsmin gmin gminfactor gminsteps gshunt itl1 itl2 itl4 itl6 klu maxevtiter maxopalter "  \
    "maxord method minbreak nodedamping noopac noopalter noopiter oldlimit pivrel pivtol ramptime reldv "    \
    "reltol rshunt sparse srcsteps temp tnom trtol trytocompact vntol xmu"

/* Variables of the shell that change what an analysis or a function gives. */
#define NGC_RESULT_SETTINGS                                                                                  \
    "dpolydegree dyngmin fourgridsize interp mtimeavgwindow nfreqs nostepsizelimit notrnoise nperiods "      \
    "polydegree polysteps specwindow specwindoworder sqrnoise units xtrtol"

/* Variables that change how a deck is read, and so count only before it is. */
#define NGC_READER_SETTINGS                                                                                  \
    "auto_bridge cshunt_value diode_cj0 diode_rser enable_noisy_r ng_nomodcheck no_auto_braces no_auto_gnd " \
    "scale skywaterpdk wnflag"

/* The releases of ngspice in which the control language or the start-up changed. */
enum {
    NGC_SINCE_ATTO = 40,             /* the suffix `a` */
    NGC_SINCE_CSNUMPREC = 41,        /* the variable that sets the digits of $x and $&x */
    NGC_SINCE_OSDI_DIR = 43,         /* $NGSPICE_OSDI_DIR is searched for libraries */
    NGC_SINCE_INIT_BESIDE_DECK = 45, /* a .spiceinit there comes before that of $SPICE_USERINIT_DIR */
    NGC_SINCE_MEAS_EXPRESSIONS = 45  /* `meas` evaluates an expression after '=' */
};

#endif
