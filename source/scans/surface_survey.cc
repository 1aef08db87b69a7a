#include <interflux/internal/scans/surface_survey.h>

#include <algorithm>
#include <atomic>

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
    // A thread goes on from one leg to the next with the same window, until it
    // meets a leg that another has claimed.
    const Index shortest =
                  FluxWindow::shortest_sweep * FluxWindow::width(n_passes),
                n_legs = std::clamp<Index>(
                  slab.n_layers() / shortest,
                  1,
                  std::min<Index>(n_stretches, 4 * n_threads()));
    std::vector<std::atomic<bool>> is_claimed(n_legs);
    std::vector<FluxStatistics>    parts(n_legs, statistics);
    const auto                     sweep = [&](Index leg) {
      FluxWindow                             window(flux, shared);
      std::optional<ThinnedSurface::Builder> builder;
      if (thinned)
        builder.emplace(*thinned, thinning.with_cells);
      do
        for (Index stretch = n_stretches * leg / n_legs;
             stretch < n_stretches * (leg + 1) / n_legs;
             ++stretch)
          {
            SurfaceTotals sums(flux);
            for (Index k = starts[stretch]; k < starts[stretch + 1]; ++k)
              {
                const PlaneValues &means = window.means(k);
                const auto        &vertices = window.plane(k).vertices;
                if (k < slab.n_layers())
                  sums.add_facets(window.layer(k));
                if (surface.owns_plane(k))
                  {
                    // After one smoothing the normals still show what is not
                    // resolved.
                    sums.add_vertices(
                      vertices, means, window.means(n_passes > 1 ? 1 : 0, k));
                    parts[leg].add(k, vertices, means);
                  }
                if (builder)
                  builder->add_plane(window, k);
              }
            stretch_totals[stretch] = sums.by_pair();
          }
      while (++leg < n_legs && !is_claimed[leg].exchange(true));
      if (builder)
        builder->finish(window);
    };

    const Index n_workers = std::min<Index>(n_threads(), n_legs);
    for_ranges(n_workers, 1, [&](const Index worker, Index) {
      // First from its own start, and then what is left, from the back.
      for (Index k = n_legs; k >= 0; --k)
        if (const Index leg = k == n_legs ? n_legs * worker / n_workers : k;
            !is_claimed[leg].exchange(true))
          sweep(leg);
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
