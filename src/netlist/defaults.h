/* The parameters that ngspice's elements and models take, with the value that holds where a card omits one.
 */
#ifndef NGC_NETLIST_DEFAULTS_H
#define NGC_NETLIST_DEFAULTS_H

#include "netlist/token.h"

/* Both give false where the parameter is not known here. `value` is empty where its default is not, or is no
 * fixed number. */
bool ngc_instance_default(char letter, ngc_span key, ngc_span *value);
bool ngc_model_default(ngc_span type, int level, ngc_span key, ngc_span *value);
/* Whether two keys name one parameter, as vto and vt0 do. */
bool ngc_same_key(ngc_span key, ngc_span other);

#endif
