% mode: range
#include "grid.lp".
#show.
#minimize { sign,C,S,I : row(C,S,I) }.
