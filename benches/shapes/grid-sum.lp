% mode: range
#include "grid.lp".
#show.
#minimize { sign*I,C,S,I : row(C,S,I) }.
