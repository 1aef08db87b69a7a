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
    /// The unit in which areas are counted.
    constexpr float units_per_face = 1 << 20;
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

  [[gnu::always_inline]] inline void
  FluxStatistics::Histogram::add(const double size, const float area)
  {
    if (size > peak)
      reach(size);
    areas[static_cast<unsigned int>(size * per_flux) % n_bins] +=
      static_cast<std::int64_t>(area * units_per_face);
  }

  FluxStatistics::FluxStatistics(const SurfaceFlux &flux)
    : flux(flux)
    , histograms(flux.surface.pairs().size() *
                 (flux.network.laws.has_skins() ? 2 : 1))
  {}

  [[gnu::flatten]] INTERFLUX_VECTORIZED void
  FluxStatistics::add(const std::vector<Surface::Vertex> &vertices,
                      const PlaneValues                  &means)
  {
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
          histograms[vertices[first + v].pair].add(sizes[v], own[v].area());
      }
    const std::size_t n_pairs = flux.surface.pairs().size();
    for (std::size_t v = 0; v < vertices.size() && histograms.size() > n_pairs;
         ++v)
      if (flux.has_condition(vertices[v].pair))
        histograms[n_pairs + vertices[v].pair].add(
          flux.flux_unit * std::abs(means[v].normal_flux()), means[v].area());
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
                                  const double       share,
                                  const bool         is_normal) const
  {
    const auto &[areas, peak, per_flux] =
      histograms.at(pair + (is_normal ? flux.surface.pairs().size() : 0));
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
} // namespace Interflux::internal::Scans
