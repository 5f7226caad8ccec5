"""Search for the most forecastable directions.

This package takes arrays and returns arrays. It knows no labels, and issues no warnings.

- extraction.py: `Search`, the only way into the compiled extraction. Begin here.
- results.py: `SearchResult` and `Components`, which hold what a search has found.
- component_search.py: `ComponentSearch`, through which Python inspects the search for one component
  while the compiled extraction waits.
- derivative_free.py: `DerivativeFreeSearch`, which improves each component where Omega has no
  gradient.

These words have one meaning each:

- A *problem* is one spectrum to search. A *stack* is several problems of the same shape.
- A *start* is a direction from which the optimiser sets out.
- A *candidate* is a direction that the caller proposes. The best candidate becomes a start.
- A *guess* is one of the starts that come first: the best candidate, or the runners-up of the last
  component, and the slowest and the fastest feature. The other starts are spectral peaks and
  random directions.
- The *subspace* is what the earlier components leave of the `rank` whitened series. It has `dim`
  coordinates.
"""
