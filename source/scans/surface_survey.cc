#include <interflux/internal/base/stolen_ranges.h>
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

    /// Consecutive stretches that one thread sweeps with one window.
    class LayerSweep
    {
    public:
      /// It fills in the @p survey's thinned surface, and the @p statistics.
      LayerSweep(SurfaceSurvey                 &survey,
                 const FluxWindow::Shared      &shared,
                 const SurveyScope             &scope,
                 std::optional<FluxStatistics> &statistics)
        : flux(survey.flux)
        // After one smoothing the normals still show what is not resolved.
        , rough_pass(shared.size() > 1 ? 1 : 0)
        , window(flux, shared)
        , statistics(statistics)
      {
        if (survey.thinned)
          builder.emplace(*survey.thinned, scope.with_cells);
        if (scope.with_statistics)
          statistics.emplace(flux);
      }

      /// Take the planes from @p first to before @p end, and return their
      /// totals.
      std::vector<PairTotals> sweep(const Index first, const Index end)
      {
        SurfaceTotals sums(flux);
        for (Index k = first; k < end; ++k)
          {
            const PlaneValues &means    = window.means(k);
            const auto        &vertices = window.plane(k).vertices;
            if (k < flux.surface.slab.n_layers())
              sums.add_facets(window.layer(k));
            if (flux.surface.owns_plane(k))
              {
                sums.add_vertices(vertices, means, window.means(rough_pass, k));
                if (statistics)
                  statistics->add(vertices, means);
              }
            if (builder)
              builder->add_plane(window, k);
          }
        return sums.by_pair();
      }

      void finish()
      {
        if (builder)
          builder->finish(window);
      }

    private:
      const SurfaceFlux                     &flux;
      const unsigned int                     rough_pass;
      FluxWindow                             window;
      std::optional<FluxStatistics>         &statistics;
      std::optional<ThinnedSurface::Builder> builder;
    };
  } // namespace

  SurfaceSurvey::SurfaceSurvey(const SurfaceFlux &flux,
                               const SurveyScope &scope)
    : flux(flux)
    , totals(flux.surface.pairs().size())
  {
    const Slab &slab = flux.surface.slab;
    if (scope.most_points > 0)
      thinned.emplace(flux, scope.most_points);
    const FluxWindow::Shared shared = FluxWindow::exchange(flux);

    const std::vector<Index> starts      = stretches_of(slab, thinned);
    const Index              n_stretches = starts.size() - 1,
                width                    = FluxWindow::width(shared.size()),
                n_workers                = std::clamp<Index>(
                  slab.n_layers() / (FluxWindow::shortest_sweep * width),
                  1,
                  n_threads());
    std::vector<std::vector<PairTotals>> stretch_totals(n_stretches);
    // Those of each sweep, at its first stretch.
    std::vector<std::optional<FluxStatistics>> parts(n_stretches);
    // Starting a sweep costs about half a window's planes.
    StolenRanges stretches(
      n_stretches, n_workers, 1 + width * n_stretches / slab.n_layers());
    const auto work = [&](const Index worker) {
      for (std::optional<std::size_t> next = stretches.take(worker); next;)
        {
          LayerSweep sweep(*this, shared, scope, parts[*next]);
          for (std::size_t s = *next; next == s;
               next          = stretches.take(worker), ++s)
            stretch_totals[s] = sweep.sweep(starts[s], starts[s + 1]);
          sweep.finish();
        }
    };
    for_ranges(n_workers, 1, [&](const Index from, const Index to) {
      for (Index worker = from; worker < to; ++worker)
        work(worker);
    });

    if (scope.with_statistics)
      {
        statistics.emplace(flux);
        for (const std::optional<FluxStatistics> &part : parts)
          if (part)
            statistics->add(*part);
        statistics->add_ranks();
      }
    std::vector<PairTotals> own = totals;
    for (const std::vector<PairTotals> &part : stretch_totals)
      add_parts(part, own);
    add_parts(concatenate(own, slab.communicator), totals);
  }
} // namespace Interflux::internal::Scans
