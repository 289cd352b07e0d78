\ The cheapest shifts that cover a day's need for agents, in four blocks of three hours.
\ An early or a late shift works two blocks, and a long one three.
Minimize
 wages: 6 early + 6.5 late + 8.5 long + 4 noon
Subject To
 morning:   early + long >= 7
 midday:    early + long + noon >= 12
 afternoon: late + long >= 9
 evening:   late >= 4
 few_long:  long <= 3
End
