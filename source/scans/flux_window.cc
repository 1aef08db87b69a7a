#include <interflux/internal/base/neighbor_exchange.h>
#include <interflux/internal/scans/flux_window.h>

#include <algorithm>
#include <cassert>
#include <utility>

namespace Interflux::internal::Scans
{

  FluxWindow::Shared FluxWindow::exchange(const SurfaceFlux &flux)
  {
    const Slab &slab = flux.surface.slab;
    Shared shared(flux.surface.microstructure.is_smooth() ? smooth_passes : 1);
    std::array<FluxWindow, 2> ends = {{{flux, shared}, {flux, shared}}};
    // Two ranks list the vertices of the plane between them in the same order.
    for (unsigned int pass = 0; pass < shared.size(); ++pass)
      shared[pass] = exchange_with_neighbors(
        slab.communicator, [&](const unsigned int side) {
          return ends[side].own_sums(pass, side * slab.n_layers());
        });
    return shared;
  }

  FluxWindow::FluxWindow(const SurfaceFlux &flux, const Shared &shared)
    : flux(flux)
    , surface(flux.surface)
    , shared(shared)
    , slots(width(shared.size()))
    , places(shared.size())
  {}

  FluxWindow::Slot &FluxWindow::slot(const Index k)
  {
    assert(k >= 0 && k <= surface.slab.n_layers());
    Slot &own = slots[k % slots.size()];
    assert(own.number <= k);
    if (own.number != k)
      {
        own.number     = k;
        own.has_facets = false;
        own.passes.resize(shared.size());
        for (Pass &pass : own.passes)
          pass.is_started = pass.has_spread = pass.is_mean = false;
        surface.make_plane(k, own.plane);
      }
    return own;
  }

  const Surface::Plane &FluxWindow::plane(const Index k)
  {
    return slot(k).plane;
  }

  const std::vector<Surface::Facet> &FluxWindow::layer(const Index k)
  {
    Slot &own = slot(k);
    if (!std::exchange(own.has_facets, true))
      surface.make_layer(k, {&own.plane, &plane(k + 1)}, own.facets);
    return own.facets;
  }

  PlaneValues &FluxWindow::started(const unsigned int pass, const Index k)
  {
    Slot  &own   = slot(k);
    Place &place = places[pass][k % planes_per_pass];
    if (!std::exchange(own.passes[pass].is_started, true))
      {
        place.number = k;
        place.values.resize(own.plane.vertices.size());
        std::fill(place.values.begin(), place.values.end(), SurfaceValues{});
      }
    assert(place.number == k);
    return place.values;
  }

  void FluxWindow::spread(const unsigned int pass, const Index k)
  {
    if (std::exchange(slot(k).passes[pass].has_spread, true))
      return;
    const auto sums = [&] {
      return std::array{started(pass, k).data(), started(pass, k + 1).data()};
    };
    if (pass == 0)
      return flux.integrate(layer(k), sums());

    const std::array                   from   = {means(pass - 1, k).data(),
                                                 means(pass - 1, k + 1).data()};
    const std::array                   to     = sums();
    const unsigned int                 n      = surface.vertices_per_facet();
    const float                        share  = 1.f / static_cast<float>(n);
    const std::vector<Surface::Facet> &facets = layer(k);
    for (std::size_t f = 0; f < facets.size(); ++f)
      {
        // A large plane's values do not stay in the cache between the passes.
        const Surface::Facet &facet = facets[f],
                             &ahead =
                               facets[std::min(f + 24, facets.size() - 1)];
        for (unsigned int v = 0; v < n; ++v)
          {
            __builtin_prefetch(&ahead.at_vertex(v, from));
            __builtin_prefetch(&ahead.at_vertex(v, to));
          }
        SurfaceValues sum = facet.at_vertex(0, from);
        sum += facet.at_vertex(1, from);
        if (n == 4)
          (sum += facet.at_vertex(2, from)) += facet.at_vertex(3, from);
        facet.add_to_vertices(
          sum.scaled(share * facet.area, facet.area), n == 4, to);
      }
  }

  PlaneValues &FluxWindow::own_sums(const unsigned int pass, const Index k)
  {
    if (k > 0)
      spread(pass, k - 1);
    if (k < surface.slab.n_layers())
      spread(pass, k);
    return started(pass, k);
  }

  const PlaneValues &FluxWindow::means(const unsigned int pass, const Index k)
  {
    if (std::exchange(slot(k).passes[pass].is_mean, true))
      return started(pass, k);
    PlaneValues &sums = own_sums(pass, k);
    if (k == 0 || k == surface.slab.n_layers())
      {
        const PlaneValues &others = shared[pass][k == 0 ? 0 : 1];
        assert(others.empty() || others.size() == sums.size());
        for (std::size_t v = 0; v < others.size(); ++v)
          sums[v] += others[v];
      }
    const float share = 1.f / static_cast<float>(surface.vertices_per_facet());
    for (SurfaceValues &sum : sums)
      sum = sum.means(share);
    return sums;
  }
} // namespace Interflux::internal::Scans
