/* The release of ngspice from which on each rule of reading holds. The hashes are ngspice's commits. */
#ifndef NGC_NETLIST_RELEASE_H
#define NGC_NETLIST_RELEASE_H

enum {
    NGC_OLDEST_RELEASE = 39,
    NGC_SINCE_ATTO = 40, /* 3ff9643f4: the suffix a is 1e-18, where it was a unit */
    NGC_SINCE_AM_LEVELS =
        43, /* e6d6f8e92: am() takes an offset and two amplitudes, where it took one amplitude */
    NGC_SINCE_LAST_BIN = 42,       /* 8ef0aece5: of the bins that fit the last wins, not the first */
    NGC_SINCE_DATA_FILE_CASE = 43, /* 39b5ea0d3: the path of a model's data file keeps its capitals */
    NGC_SINCE_MANY_COUPLED = 43,   /* 74fc096bf: a K card couples more than two inductors */
    NGC_SINCE_B_SOURCE_M = 45,     /* 26b197df3: a B source's current takes the m of its subcircuit */
    NGC_SINCE_LOCAL_GND = 46,      /* afb17cb6c: in ps mode, gnd inside a subcircuit is no ground */
    NGC_SINCE_TABLE_OF_NODES = 46  /* 5e12a80fb: e1 a b c d table=(x0,y0,x1,y1) */
};

#endif
