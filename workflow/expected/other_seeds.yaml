# Laid over config.yaml, to see that the tolerances of claims.yaml allow for other trajectories.
# Seeds from 2000 served as pilots for the tolerances of `amount` and `fields`, which so take others.
replication:
  seeds: [2000, 2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009,
          2010, 2011, 2012, 2013, 2014, 2015, 2016, 2017, 2018, 2019]
  figure_seed: 2000
sensitivity: {seeds: [2000, 2001, 2002, 2003, 2004]}
filter_scores: {seeds: [2000, 2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009]}
benchmark: {seeds: [2000, 2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009]}
unseen: {seeds: [2000, 2001]}
identifiability: {seeds: [2000]}
hard: {seeds: [2000, 2001, 2002]}
ablation: {seeds: [2000, 2001, 2002, 2003]}
amount: {seeds: [3000, 3001, 3002, 3003]}
rivals: {seeds: [2000, 2001, 2002]}
fields: {seeds: [3000, 3001, 3002]}
size: {seeds: [2000, 2001]}
