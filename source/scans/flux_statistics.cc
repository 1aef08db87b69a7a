#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/flux_statistics.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace Interflux::internal::Scans
{
  namespace
  {
    using HotSpot = FluxStatistics::HotSpot;

    /// In voxels. Nearer points share their smoothed values, and are one spot.
    constexpr unsigned int separation = 8;

    /// The unit in which areas are counted.
    constexpr float units_per_face = 1 << 20;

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

  void FluxStatistics::Histogram::reach(const double size)
  {
    if (!(size > peak))
      return;
    peak                = size;
    const double factor = std::ldexp(n_bins, -std::ilogb(size) - 1);
    for (; per_flux > factor; per_flux /= 2)
      for (int bin = 1; bin < n_bins; ++bin)
        areas[bin / 2] += std::exchange(areas[bin], 0);
    per_flux = factor;
  }

  FluxStatistics::FluxStatistics(const SurfaceFlux &flux)
    : flux(flux)
    , histograms(flux.surface.pairs().size())
    , blocks(flux.surface.slab.grid.extent[flux.surface.slab.split_axis] /
               separation +
             1)
  {}

  [[gnu::flatten]] INTERFLUX_VECTORIZED void
  FluxStatistics::add(const Index                         k,
                      const std::vector<Surface::Vertex> &vertices,
                      const PlaneValues                  &means)
  {
    // Only the greatest flux in each block can be a hot spot.
    const Slab       &slab   = flux.surface.slab;
    const std::size_t width  = slab.grid.extent[0] / separation + 1,
                      height = slab.grid.dim == 2 ?
                                 1 :
                                 slab.grid.extent[1] / separation + 1;
    std::vector<HotSpot> &layer =
      blocks[(slab.begin[slab.split_axis] + k) / separation];
    layer.resize(width * height);
    // The sizes come first, since all loads would wait behind a store whose
    // address depends on one.
    constexpr std::size_t batch = 64;
    for (std::size_t first = 0; first < vertices.size(); first += batch)
      {
        const std::size_t count = std::min(batch, vertices.size() - first);
        const SurfaceValues *const own = &means[first];
        double                     sizes[batch];
        for (std::size_t v = 0; v < count; ++v)
          sizes[v] =
            flux.flux_unit * std::sqrt(std::max(square_of(own[v].flux[0]),
                                                square_of(own[v].flux[1])));
        for (std::size_t v = 0; v < count; ++v)
          {
            const Surface::Vertex &vertex    = vertices[first + v];
            const double           size      = sizes[v];
            Histogram             &histogram = histograms[vertex.pair];
            if (size > histogram.peak)
              histogram.reach(size);
            histogram
              .areas[static_cast<unsigned int>(size * histogram.per_flux) %
                     Histogram::n_bins] +=
              static_cast<std::int64_t>(own[v].area() * units_per_face);
            if (HotSpot &spot =
                  layer[vertex.corner(0) / separation +
                        (height == 1 ? 0 :
                                       vertex.corner(1) / separation * width)];
                size > spot.flux)
              spot = {size, flux.surface.position(vertex), vertex.pair};
          }
      }
  }

  void FluxStatistics::add(const FluxStatistics &later)
  {
    for (std::size_t p = 0; p < histograms.size(); ++p)
      {
        Histogram &own = histograms[p], other = later.histograms[p];
        own.reach(other.peak);
        other.reach(own.peak);
        for (int bin = 0; bin < Histogram::n_bins; ++bin)
          own.areas[bin] += other.areas[bin];
      }
    for (std::size_t k = 0; k < blocks.size(); ++k)
      {
        blocks[k].resize(std::max(blocks[k].size(), later.blocks[k].size()));
        for (std::size_t b = 0; b < later.blocks[k].size(); ++b)
          if (later.blocks[k][b].flux > blocks[k][b].flux)
            blocks[k][b] = later.blocks[k][b];
      }
  }

  void FluxStatistics::add_ranks()
  {
    MPI_Comm communicator = flux.surface.slab.communicator;
    for (Histogram &histogram : histograms)
      {
        double peak;
        MPI_Allreduce(
          &histogram.peak, &peak, 1, MPI_DOUBLE, MPI_MAX, communicator);
        histogram.reach(peak);
        MPI_Allreduce(MPI_IN_PLACE,
                      histogram.areas.data(),
                      Histogram::n_bins,
                      MPI_INT64_T,
                      MPI_SUM,
                      communicator);
      }
  }

  double FluxStatistics::quantile(const unsigned int pair,
                                  const double       share) const
  {
    const auto &[areas, peak, per_flux] = histograms[pair];
    double rest = share * std::accumulate(areas.begin(), areas.end(), 0.);
    for (int bin = 0; bin < Histogram::n_bins && peak > 0; ++bin)
      {
        const auto area = static_cast<double>(areas[bin]);
        if (area > rest)
          return std::min(peak, (bin + rest / area) / per_flux);
        rest -= area;
      }
    return peak;
  }

  std::vector<HotSpot> FluxStatistics::hot_spots(const unsigned int count) const
  {
    const Slab          &slab = flux.surface.slab;
    std::vector<HotSpot> own;
    for (const std::vector<HotSpot> &layer : blocks)
      own.insert(own.end(), layer.begin(), layer.end());
    return greatest_apart(
      concatenate(greatest_apart(std::move(own), slab.grid, count),
                  slab.communicator),
      slab.grid,
      count);
  }
} // namespace Interflux::internal::Scans
