#include <interflux/internal/scans/surface_survey.h>

#include <algorithm>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The planes at which the stretches of a rank start, and the end of the
    /// last. Each has sums of its own, and whole layers of the @p thinned
    /// surface.
    std::vector<Index>
    stretches_of(const Slab &slab, const std::optional<ThinnedSurface> &thinned)
    {
      constexpr Index    most   = 64;
      std::vector<Index> starts = {0};
      for (Index k = 1; k <= slab.n_layers(); ++k)
        if (most * (k - starts.back()) > slab.n_layers() &&
            (!thinned || thinned->layer_of(k) != thinned->layer_of(k - 1)))
          starts.push_back(k);
      starts.push_back(slab.n_layers() + 1);
      return starts;
    }

    /// Add the @p parts, which have one entry for each pair in turn.
    void add_parts(const std::vector<PairTotals> &parts,
                   std::vector<PairTotals>       &sums)
    {
      for (std::size_t k = 0; k < parts.size(); ++k)
        sums[k % sums.size()] += parts[k];
    }
  } // namespace

  SurfaceSurvey::SurfaceSurvey(const SurfaceFlux &flux,
                               const Thinning    &thinning)
    : flux(flux)
    , totals(flux.surface.pairs().size())
    , statistics(flux)
  {
    const Surface &surface = flux.surface;
    const Slab    &slab    = surface.slab;
    if (thinning.most_points > 0)
      thinned.emplace(flux, thinning.most_points);
    const FluxWindow::Shared shared   = FluxWindow::exchange(flux);
    const Index              n_passes = shared.size();

    const std::vector<Index>             starts = stretches_of(slab, thinned);
    const Index                          n_stretches = starts.size() - 1;
    std::vector<std::vector<PairTotals>> stretch_totals(n_stretches);
    const auto                           sweep =
      [&](const Index from, const Index to, FluxStatistics &own) {
        FluxWindow                             window(flux, shared);
        std::optional<ThinnedSurface::Builder> builder;
        if (thinned)
          builder.emplace(*thinned, thinning.with_cells);
        for (Index stretch = from; stretch < to; ++stretch)
          {
            SurfaceTotals sums(flux);
            for (Index k = starts[stretch]; k < starts[stretch + 1]; ++k)
              {
                const PlaneValues &means    = window.means(k);
                const auto        &vertices = window.plane(k).vertices;
                if (k < slab.n_layers())
                  sums.add_facets(window.layer(k));
                if (surface.owns_plane(k))
                  {
                    // After one smoothing the normals still show what is not
                    // resolved.
                    sums.add_vertices(
                      vertices, means, window.means(n_passes > 1 ? 1 : 0, k));
                    own.add(k, vertices, means);
                  }
                if (builder)
                  builder->add_plane(window, k);
              }
            stretch_totals[stretch] = sums.by_pair();
          }
        if (builder)
          builder->finish(window);
      };

    // Two sweeps a thread even out their loads.
    const Index most = std::min<Index>(n_threads() == 1 ? 1 : 2 * n_threads(),
                                       n_stretches),
                shortest =
                  FluxWindow::shortest_sweep * FluxWindow::width(n_passes),
                n_sweeps =
                  std::clamp<Index>(slab.n_layers() / shortest, 1, most);
    std::vector<FluxStatistics> parts(n_sweeps, statistics);
    for_ranges(n_sweeps, 1, [&](const Index from, const Index to) {
      for (Index s = from; s < to; ++s)
        sweep(n_stretches * s / n_sweeps,
              n_stretches * (s + 1) / n_sweeps,
              parts[s]);
    });
    for (const FluxStatistics &part : parts)
      statistics.add(part);
    statistics.add_ranks();

    std::vector<PairTotals> own = totals;
    for (const std::vector<PairTotals> &part : stretch_totals)
      add_parts(part, own);
    add_parts(concatenate(own, slab.communicator), totals);
    for (const PairTotals &pair : totals)
      dissipation_error += pair.dissipation_error;
  }
} // namespace Interflux::internal::Scans
