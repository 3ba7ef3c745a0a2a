% Reads ./facts.pl, and prints the won and the drawn positions.
:- table win/1.
:- dynamic move/2.

win(X) :- move(X, Y), tnot(win(Y)).

load(Stream) :- read(Stream, Fact), ( Fact == end_of_file -> true ; assertz(Fact), load(Stream) ).

main :-
    open('facts.pl', read, Stream), load(Stream),
    setof(X, Y^move(X, Y), Positions),
    findall(X-Truth, (member(X, Positions), call_delays(win(X), Delays), truth(Delays, Truth)), All),
    findall([X], member(X-true, All), Won),
    findall([X], member(X-undefined, All), Drawn),
    format('{"win": ~w, "undefined/win": ~w}~n', [Won, Drawn]).

truth(true, true) :- !.
truth(_, undefined).
