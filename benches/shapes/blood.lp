% mode: brave
allele("A"; "B"; "O").
1 { gene(I,X,Y) : allele(X), allele(Y) } 1 :- people(I,_).
carries(I,X) :- gene(I,X,_).
carries(I,Y) :- gene(I,_,Y).
:- parents(C,F,_), gene(C,G,_), not carries(F,G).
:- parents(C,_,M), gene(C,_,G), not carries(M,G).
wrong(I) :- people(I,Seen), gene(I,X,Y), shows(X,Y,Due), Seen != Due.
#minimize { 1,I : wrong(I) }.
#show wrong/1.
