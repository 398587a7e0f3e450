{ c(I,E) } :- customer(I,E).
:- c(I,E), c(I,F), E < F.
:- c(I,E), c(J,E), I < J.
has(I) :- c(I,_).
taken(E) :- c(_,E).
:- customer(I,E), not has(I), not taken(E).
% A repair keeps one of an order's rows whenever one of them has its parent.
answer(O) :- orders(O,I), has(I).
#show answer/1.
