#include <interflux/internal/scans/edge_contacts.h>
#include <interflux/internal/scans/selection.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The term of the edge between the voxels at the ends of one @p diagonal
    /// of a square, which is across the axes @p d and @p e. The @p others lie
    /// on its second diagonal.
    double edge_term(const Network              &network,
                     const LargeArray<double>   &u,
                     const std::array<Index, 2> &diagonal,
                     const std::array<Index, 2> &others,
                     const unsigned int          d,
                     const unsigned int          e)
    {
      const Microstructure &voxels = network.microstructure;
      const auto            beta   = [&](const Index i) {
        return std::sqrt(network.conductivities.at(i, d)) *
               std::sqrt(network.conductivities.at(i, e)) /
               network.contacts.scale_at(i);
      };
      const MaterialIndex first  = voxels.material(diagonal[0]),
                          second = voxels.material(diagonal[1]);
      const double good = std::min(beta(diagonal[0]), beta(diagonal[1])),
                   poor = (beta(others[0]) + beta(others[1])) / 2;
      if (!(good > std::max(beta(others[0]), beta(others[1]))) ||
          network.laws.contact(first, second) != nullptr ||
          network.laws.resistance(first, second) > 0)
        return 0;

      const double drop =
        network.contacts.scale(first) * (u[diagonal[0]] - u[diagonal[1]]);
      return (std::sqrt(good) * std::sqrt(poor) -
              2 * good * poor / (good + poor)) *
             network.slab.grid.spacing[3 - d - e] * drop * drop;
    }
  } // namespace

  double dissipation_at_edges(const Network            &network,
                              const LargeArray<double> &u)
  {
    const Slab           &slab         = network.slab;
    const Conductivities &beta         = network.conductivities;
    unsigned int          n_conducting = 0;
    for (unsigned int m = 0; m < network.laws.n_materials(); ++m)
      n_conducting += network.laws.conducts(m) ? 1 : 0;
    if (n_conducting < 2 && !beta.vary())
      return 0;

    return slab.sum_rows<1>([&](const Row &row) {
      double sum = 0;
      for (unsigned int e = 1; e < slab.grid.dim; ++e)
        for (unsigned int d = 0; d < e; ++d)
          {
            const Index a = slab.stride[d], b = slab.stride[e];
            const auto  add = [&](const Index x) {
              const std::array<Index, 2> rising  = {row.start + x,
                                                    row.start + x + a + b},
                                         falling = {row.start + x + a,
                                                    row.start + x + b};
              sum += edge_term(network, u, rising, falling, d, e) +
                     edge_term(network, u, falling, rising, d, e);
            };

            // The two ends of a diagonal differ from their neighbours in the
            // same way.
            const auto find_saddles = [&](const auto *values) {
              for_selected(
                slab.grid.extent[0],
                [=](const Index x) {
                  const auto low  = std::min(values[x], values[x + a + b]),
                             high = std::max(values[x], values[x + a + b]);
                  if constexpr (std::is_floating_point_v<decltype(low)>)
                    return (low > std::max(values[x + a], values[x + b])) |
                           (high < std::min(values[x + a], values[x + b]));
                  else
                    return (low != values[x + a]) & (low != values[x + b]) &
                           (high != values[x + a]) & (high != values[x + b]);
                },
                add);
            };
            if (beta.vary())
              find_saddles(beta.field(d) + row.start);
            else
              find_saddles(&network.microstructure.material(row.start));
          }
      return std::array{sum};
    })[0];
  }
} // namespace Interflux::internal::Scans
