#include <interflux/internal/scans/floating.h>
#include <interflux/internal/scans/walls.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Invert a @p matrix of conductances by Gauss and Jordan, which needs no
    /// pivoting since its diagonal dominates. The scales of a partition leave
    /// it unsymmetric. False if a pivot is not positive.
    bool invert_conductances(const std::size_t n, Matrix &matrix)
    {
      for (std::size_t k = 0; k < n; ++k)
        {
          const double pivot = std::exchange(matrix[k][k], 1.);
          if (!(pivot > 0))
            return false;

          for (std::size_t j = 0; j < n; ++j)
            matrix[k][j] /= pivot;
          for (std::size_t i = 0; i < n; ++i)
            if (i != k)
              {
                const double factor = std::exchange(matrix[i][k], 0.);
                for (std::size_t j = 0; j < n; ++j)
                  matrix[i][j] -= factor * matrix[k][j];
              }
        }
      return true;
    }
  } // namespace

  void FloatingResponses::update(Loads        loads,
                                 const Solve &solve,
                                 const double tolerance)
  {
    std::fill(loads.sources.begin(), loads.sources.end(), Datum());
    for (Condition &condition : loads.conditions)
      condition.data = {};

    const std::size_t n = conductors.size();
    resistances.reset(n, n);
    responses.resize(n);
    std::vector<double> diagonal;
    for (std::size_t k = 0; k < n; ++k)
      {
        for (std::size_t j = 0; j < n; ++j)
          loads.hold(conductors[j].boundaries, j == k ? 1 : 0);

        // The response to the last matrix is a good guess.
        LargeArray<float> &response = responses[k];
        auto               guess = LargeArray<double>::unset(response.size());
        std::copy_n(response.begin(), response.size(), guess.begin());
        const ScanField field =
          solve(loads, response.empty() ? nullptr : &guess);

        response = LargeArray<float>::unset(field.u.size());
        std::copy(field.u.begin(), field.u.end(), response.begin());

        const std::vector<double> column = inflows(field);
        for (std::size_t j = 0; j < n; ++j)
          resistances[j][k] = column[j];
        diagonal.push_back(column[k]);
      }

    // The diagonal of the inverse has the resistance from each conductor to the
    // prescribed values. That conductance is sure to a percent if it is a
    // hundred times the solver's error.
    const double least_share = std::min(100 * tolerance, 0.01);
    bool         is_tied     = invert_conductances(n, resistances);
    for (std::size_t k = 0; k < n; ++k)
      is_tied = is_tied && least_share * diagonal[k] * resistances[k][k] < 1;
    if (!is_tied)
      throw InputError("Boundary/Floating",
                       "A floating conductor has no level, since no path "
                       "through the materials, or only a very poor one, leads "
                       "from it to a known value of u. "
                       "Hold one electrode at a value, in Boundary/Values. For "
                       "a poor path, lower Solver/Tolerance.");
  }

  std::vector<double> FloatingResponses::inflows(const ScanField &field) const
  {
    std::vector<double> sums(conductors.size());
    for (std::size_t k = 0; k < conductors.size(); ++k)
      for (const unsigned int boundary : conductors[k].boundaries)
        sums[k] -= field.outflows.net[boundary];
    return sums;
  }

  void FloatingResponses::balance(const bool has_totals, ScanField &field) const
  {
    const std::size_t         n      = conductors.size();
    const std::vector<double> values = floating_values(conductors, field.loads);
    std::vector<double>       missing = inflows(field);
    for (std::size_t k = 0; k < n; ++k)
      missing[k] = (has_totals ? conductors[k].total_flux({}) : 0) - missing[k];

    for (std::size_t k = 0; k < n; ++k)
      {
        const double rise = internal::dot(n, resistances[k], missing.data());
        field.loads.hold(conductors[k].boundaries, values[k] + rise);
        for (std::size_t i = 0; i < field.u.size(); ++i)
          field.u[i] += rise * responses[k][i];
      }
  }

  std::vector<double>
  floating_values(const std::vector<FloatingConductor> &conductors,
                  const Loads                          &loads)
  {
    std::vector<double> values;
    values.reserve(conductors.size());
    for (const FloatingConductor &conductor : conductors)
      values.push_back(loads.conditions[conductor.boundaries[0]].data.constant);
    return values;
  }

  double energy_of_rises(const Network                        &network,
                         const Loads                          &loads,
                         const std::vector<FloatingConductor> &conductors,
                         const std::vector<double>            &rises,
                         const LargeArray<double>             &change)
  {
    if (conductors.empty())
      return 0;

    std::vector<double> by_boundary(loads.conditions.size());
    for (std::size_t k = 0; k < conductors.size(); ++k)
      for (const unsigned int boundary : conductors[k].boundaries)
        by_boundary[boundary] = rises[k];

    // A link has the energy of (change - rise)² in place of change².
    const auto term =
      [&](const Index voxel, const unsigned int boundary, const double link) {
        return link * network.contacts.scale_at(voxel) * by_boundary[boundary] *
               (by_boundary[boundary] - 2 * change[voxel]);
      };
    return network.slab.sum_rows<1>([&](const Row &row) {
      double sum = 0;
      for (unsigned int face = 0;
           face < 2 * network.slab.grid.dim && row.number == 0;
           ++face)
        network.for_boundary_links(
          face, [&](const Index i, Index, const double link) {
            sum += term(i, face, link * network.contacts.scale_at(i));
          });
      for_walls(network,
                row,
                loads,
                Walls::without_laws,
                [&](const Wall &wall, const unsigned int boundary) {
                  if (by_boundary[boundary] != 0)
                    sum += term(
                      wall.voxel,
                      boundary,
                      WallTerm(network, wall, loads.conditions[boundary]).link);
                });
      return std::array{sum};
    })[0];
  }
} // namespace Interflux::internal::Scans
