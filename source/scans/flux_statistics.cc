#include <interflux/internal/scans/flux_statistics.h>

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

    // Only the greatest flux in each block of voxels can be a hot spot.
    std::array<Index, 3> n_blocks;
    for (unsigned int d = 0; d < 3; ++d)
      n_blocks[d] = slab.end[d] / separation - slab.begin[d] / separation + 1;
    std::vector<HotSpot> blocks(n_blocks[0] * n_blocks[1] * n_blocks[2]);
    for (std::size_t v = surface.first_owned_vertex();
         v < surface.vertices().size();
         ++v)
      {
        const Surface::Vertex &vertex = surface.vertices()[v];
        const double           size =
          std::max(flux.flux_size(v, 0), flux.flux_size(v, 1));
        const unsigned int bin =
          size > 0 ? size / result.peaks[vertex.pair] * FluxStatistics::n_bins :
                     0;
        result.areas[vertex.pair][std::min(bin, FluxStatistics::n_bins - 1)] +=
          flux.area(v);

        Index block = 0;
        for (unsigned int d = slab.grid.dim; d-- > 0;)
          block = block * n_blocks[d] +
                  static_cast<Index>(std::floor(vertex.point[d] + 0.5f)) /
                    separation -
                  slab.begin[d] / separation;
        if (size > blocks[block].flux)
          blocks[block] = {size, surface.position(vertex), vertex.pair};
      }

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
