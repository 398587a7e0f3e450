answer(X,Z) :- edge(X,Y), edge(Y,Z), not edge(X,Z).
#show answer/2.
