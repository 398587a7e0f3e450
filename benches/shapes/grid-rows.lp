#include "grid.lp".
#show row/3.
