#include <interflux/internal/scans/flux_statistics.h>
#include <mutex>

#include <algorithm>
#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    using HotSpot = FluxStatistics::HotSpot;

    /// In voxels. Nearer points share their smoothed values, and are one spot.
    constexpr int separation = 8;

    std::vector<HotSpot> greatest_apart(std::vector<HotSpot> candidates,
                                        const ImageGrid     &grid,
                                        const unsigned int   count)
    {
      std::stable_sort(
        candidates.begin(),
        candidates.end(),
        [](const HotSpot &a, const HotSpot &b) { return a.flux > b.flux; });
      std::vector<HotSpot> spots;
      for (const HotSpot &candidate : candidates)
        if (spots.size() < count && candidate.flux > 0 &&
            std::all_of(spots.begin(), spots.end(), [&](const HotSpot &spot) {
              double square = 0;
              for (unsigned int d = 0; d < grid.dim; ++d)
                square += std::pow(
                  (spot.point[d] - candidate.point[d]) / grid.spacing[d], 2);
              return square >= separation * separation;
            }))
          spots.push_back(candidate);
      return spots;
    }
  } // namespace

  double FluxStatistics::quantile(const unsigned int pair,
                                  const double       share) const
  {
    double rest =
      share * std::accumulate(areas[pair].begin(), areas[pair].end(), 0.);
    for (unsigned int bin = 0; bin < n_bins; rest -= areas[pair][bin++])
      if (areas[pair][bin] > rest)
        return peaks[pair] * (bin + rest / areas[pair][bin]) / n_bins;
    return peaks[pair];
  }

  FluxStatistics gather_statistics(const SurfaceFlux &flux,
                                   const unsigned int n_hot_spots)
  {
    const Surface &surface = flux.surface;
    const Slab    &slab    = surface.slab;
    FluxStatistics result;
    result.areas.resize(surface.pairs().size());
    for (const PairTotals &totals : flux.totals())
      result.peaks.push_back(std::max(totals.peak[0], totals.peak[1]));

    // Areas are added up as whole multiples of a tiny unit, in any order.
    const double area_unit = std::ldexp(slab.grid.face_area(0), -20),
                 per_area  = 1 / area_unit;
    using Bins             = std::array<std::int64_t, FluxStatistics::n_bins>;
    std::vector<Bins>   counts(result.peaks.size());
    std::vector<double> per_flux;
    for (const double peak : result.peaks)
      per_flux.push_back(peak > 0 ? FluxStatistics::n_bins / peak : 0);

    // Only the greatest flux in each block of voxels can be a hot spot.
    const std::vector<std::size_t> starts = surface.vertex_layers(separation);
    const Index                    width = slab.grid.extent[0] / separation + 1,
                height =
                  slab.grid.dim == 2 ? 1 : slab.grid.extent[1] / separation + 1;
    std::vector<HotSpot> blocks(width * height * (starts.size() - 1));
    std::mutex           mutex;
    for_ranges(
      starts.size() - 1,
      1 + starts.size() / 32,
      [&](const std::size_t from, const std::size_t to) {
        std::vector<Bins> own(counts.size());
        for (std::size_t layer = from; layer < to; ++layer)
          for (std::size_t v =
                 std::max(starts[layer], surface.first_owned_vertex());
               v < starts[layer + 1];
               ++v)
            {
              const Surface::Vertex &vertex = surface.vertices()[v];
              const double           size   = flux.flux_size(v);
              const unsigned int     bin    = size * per_flux[vertex.pair];
              own[vertex.pair][std::min(bin, FluxStatistics::n_bins - 1)] +=
                static_cast<std::int64_t>(flux.area(v) * per_area);

              const Index row =
                height * layer +
                (height == 1 ? 0 : vertex.corner(1) / separation);
              if (HotSpot &spot =
                    blocks[width * row + vertex.corner(0) / separation];
                  size > spot.flux)
                spot = {size, surface.position(vertex), vertex.pair};
            }
        const std::lock_guard<std::mutex> lock(mutex);
        for (std::size_t pair = 0; pair < own.size(); ++pair)
          for (unsigned int bin = 0; bin < FluxStatistics::n_bins; ++bin)
            counts[pair][bin] += own[pair][bin];
      });

    for (std::size_t pair = 0; pair < counts.size(); ++pair)
      for (unsigned int bin = 0; bin < FluxStatistics::n_bins; ++bin)
        result.areas[pair][bin] = area_unit * counts[pair][bin];
    MPI_Allreduce(MPI_IN_PLACE,
                  result.areas.data(),
                  result.areas.size() * FluxStatistics::n_bins,
                  MPI_DOUBLE,
                  MPI_SUM,
                  slab.communicator);
    result.hot_spots = greatest_apart(
      concatenate(greatest_apart(std::move(blocks), slab.grid, n_hot_spots),
                  slab.communicator),
      slab.grid,
      n_hot_spots);
    return result;
  }
} // namespace Interflux::internal::Scans
