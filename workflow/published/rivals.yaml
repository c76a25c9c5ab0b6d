# Scores that two rivals were published with, and the set-up of each. `memory`, the span of the
# noise's averages, is not published; we chose it on pilot seeds.
waves:  # Hamilton, Berry and Sauer (2019), section 3: the RMS of 2.11, 1.77 and 2.91.
  label: "Lorenz-63, delays"
  published: 2.31
  method: delays
  settings: {case: waves, rows: 8000, passes: 20, memory: 16000}
mixing:  # Their section 4, for one component of a ring whose components are alike.
  label: "Lorenz-96, delays"
  published: 2.37
  method: delays
  settings: {case: mixing, rows: 10000, passes: 15, memory: 8000}
# Berry and Harlim (2017), figure 4. Both panels of a row begin with this set-up; we read both
# points from the drawing, and take their mean.
clouds:
  label: "Clouds, kernel, adaptive noise"
  published: 0.26
  method: kernel
  settings: {case: clouds, rows: 5500, prior: forecast, memory: 8000}
clouds_fixed:
  label: "Clouds, kernel, fixed noise"
  published: 0.19
  method: kernel
  settings: {case: clouds, rows: 5500, prior: climate, memory: 0}
