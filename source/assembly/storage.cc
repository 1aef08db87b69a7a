#include <interflux/internal/assembly/storage.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>

#include <numeric>

namespace Interflux::internal
{
  template <int dim>
  Storage<dim>::Storage(const Equation<dim> &start)
    : grid(start.grid())
    , whole_cell_values(TensorBasis<dim>::of_degree(grid.options.degree)
                          .values_at(points_of(grid.whole_cell)))
    , weights(grid.owned_parts().size())
    , matrices(weights.size())
    , scales(weights.size())
  {
    const auto &basis = TensorBasis<dim>::of_degree(grid.options.degree);
    const Stabilization<dim> stabilization(basis);
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        {
          const Rule<dim> &rule = grid.rule(part);
          const bool       is_law =
            grid.coefficients(part).capacity_law.depends_on_u();
          MappedPoint<dim> at;
          for (unsigned int q = 0; q < rule.size(); ++q)
            {
              grid.shape_of(part).move(at, rule[q].unit);
              const double weight =
                             rule[q].weight * at.volume * grid.sweep(at.point),
                           capacity =
                             start.capacity({part, rule[q].unit, at.point, q});
              weights[part].push_back(is_law ? weight : weight * capacity);
              scales[part] += stabilized_share * weight * capacity;
            }
          if (grid.is_whole(part))
            continue;

          matrices[part].reset(basis.size, basis.size);
          stabilization.add(scales[part], rule, matrices[part]);
          if (is_law)
            continue;
          Matrix rows = basis.values_at(points_of(rule));
          for (std::size_t q = 0; q < rule.size(); ++q)
            for (unsigned int i = 0; i < basis.size; ++i)
              rows[q][i] *= std::sqrt(weights[part][q]);
          add_gram(1, rows, matrices[part]);
          weights[part] = {};
        }
    });
  }

  template <int dim>
  Field<dim> Storage<dim>::tested(const Equation<dim> &equation,
                                  const Field<dim>    &u,
                                  const bool           with_offset) const
  {
    Field<dim> result(grid);
    const auto test_parts = [&](const std::size_t begin,
                                const std::size_t end) {
      std::vector<double> values;
      Matrix              cut_values;
      for (auto part = static_cast<Part>(begin); part < end; ++part)
        {
          const Rule<dim> &rule = grid.rule(part);
          if (!grid.is_whole(part))
            {
              add_product(1, matrices[part], u[part], result[part]);
              if (weights[part].empty())
                continue;
              cut_values = u.basis.values_at(points_of(rule));
            }
          const Matrix &table =
            grid.is_whole(part) ? whole_cell_values : cut_values;
          values.assign(rule.size(), 0.);
          add_product(1, table, u[part], values.data());
          const bool is_law =
            grid.coefficients(part).capacity_law.depends_on_u();
          for (unsigned int q = 0; q < rule.size() && is_law; ++q)
            {
              const Location<dim> at{
                part, rule[q].unit, grid.shape_of(part).point(rule[q].unit), q};
              const double about    = equation.value(at),
                           capacity = equation.capacity(at, about);
              values[q] = with_offset ? equation.enthalpy(at, about) +
                                          capacity * (values[q] - about) :
                                        capacity * values[q];
            }
          multiply_entries(
            rule.size(), weights[part].data(), values.data(), values.data());
          add_transposed(1, table, values.data(), result[part]);
        }
    };
    collectively(grid.communicator,
                 [&] { for_ranges(weights.size(), 256, test_parts); });
    return result;
  }

  template <int dim>
  double Storage<dim>::energy(const Field<dim> &content) const
  {
    double sum = 0;
    for (const Part part : grid.owned_parts())
      sum +=
        std::accumulate(content[part], content[part] + content.basis.size, 0.);
    return Utilities::MPI::sum(sum, grid.communicator);
  }

  template class Storage<1>;
  template class Storage<2>;
  template class Storage<3>;
} // namespace Interflux::internal
