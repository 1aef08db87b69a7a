#include <interflux/internal/geometry/features.h>
#include <interflux/internal/geometry/neighborhood.h>
#include <interflux/internal/recovery/tube.h>

namespace Interflux::internal
{
  namespace
  {
    /**
     * The largest radius of a patch. In a fixed number of cells the flux would
     * keep the raw order p, only with a smaller constant. The noise of u_h in a
     * fit falls like the radius to the power 3/2, so the radius grows with the
     * number of cells per radius of curvature.
     */
    template <int dim>
    double radius_in_cells(const CutGrid<dim> &grid)
    {
      const double cells =
        std::min(typical_radius(grid), grid.diameter / 2) / grid.cell_size;
      if (grid.options.degree == 1)
        return (dim == 3 ? 5. : 7.5) * std::pow(std::max(0.5, cells / 8), 0.7);
      if (dim == 3 && grid.options.degree == 2)
        return 4.3 * std::pow(std::max(0.5, cells / 8), 0.3);
      return 5 * std::pow(std::max(0.5, cells / 8), 0.3);
    }
    /// Beyond this a patch's rows no longer fit the cache.
    constexpr double largest_radius(const int dim)
    {
      return dim == 3 ? 10 : 100;
    }
  } // namespace

  template <int dim>
  Tube<dim>::Tube(const CutGrid<dim> &grid, const TubeWidth &width)
    : grid(grid)
    , best_radius(std::min(radius_in_cells(grid), largest_radius(dim)))
    , width(width)
    , is_member(grid.n_owned, width.unit == TubeWidth::whole)
  {
    const bool has_junction = std::any_of(
      grid.cut_cells.begin(), grid.cut_cells.end(), [&](const auto &cut) {
        return grid.cells[cut.cell]->at_boundary();
      });
    const double reach =
      best_radius *
      (Utilities::MPI::max(int(has_junction), grid.communicator) != 0 ?
         junction_stretch :
         1);
    const auto add_source = [&](const unsigned int cell, const double size) {
      sources.push_back({cell, (2 * reach + 2) * size});
    };
    if (width.unit == TubeWidth::whole)
      {
        for (unsigned int c = 0; c < grid.n_owned; ++c)
          add_source(c, 2 * grid.shapes[c].size());
        mean_width = grid.diameter;
        return;
      }

    // The patches on the interface cover a tube of a third of their radius. A
    // wider tube has patches of its own, which reach beyond it.
    const bool   is_automatic = width.unit == TubeWidth::automatic;
    const double cells        = is_automatic ? std::max(1., best_radius / 3) :
                                width.unit == TubeWidth::cells ? width.value :
                                                                 0;
    const double length = width.unit == TubeWidth::length ? width.value : 0;
    mean_width = grid.has_interface() ? length + cells * grid.cell_size : 0;
    for (const auto &neighbor :
         InterfaceSearch<dim>(
           grid, reach + 0.5 + (is_automatic ? 0 : cells), length)
           .neighbors())
      {
        is_member[neighbor.cell] =
          grid.is_cut(neighbor.cell) ||
          neighbor.distance <=
            (length + cells * neighbor.cell_size) * (1 + 1e-6);
        add_source(
          neighbor.cell,
          std::max(neighbor.cell_size, grid.shapes[neighbor.cell].size()));
      }
  }

  template <int dim>
  double Tube<dim>::patch_radius(const double cell_size) const
  {
    const double limit =
      width.unit == TubeWidth::cells  ? width.value :
      width.unit == TubeWidth::length ? width.value / cell_size :
                                        best_radius;
    // A patch on coarse cells must not take in a whole band of fine ones.
    const double most =
      std::max(3.5, best_radius * 2 * grid.cell_size / cell_size);
    return std::min({best_radius, most, std::max(limit, 2.)});
  }

  template <int dim>
  TubeField<dim>::TubeField(const Tube<dim> &tube, const Nodes &nodes)
    : unknowns(nodes,
               Unknowns::unlinked,
               [&](const Part &part) {
                 return tube.contains(part.cell) &&
                        tube.grid.has_side(part.cell, part.side);
               })
    , weights(unknowns.partitioner)
  {
    for (Values &component : components)
      component.reinit(weights);
  }

  template <int dim>
  void TubeField<dim>::offer(const Part           &part,
                             const unsigned int    node,
                             const Tensor<1, dim> &gradient,
                             const double          weight)
  {
    const unsigned int index =
      unknowns.at(unknowns.nodes.of_cell(part.cell)[node], part.side);
    weights.local_element(index) += weight;
    for (unsigned int d = 0; d < dim; ++d)
      components[d].local_element(index) += weight * gradient[d];
  }

  template <int dim>
  void TubeField<dim>::settle()
  {
    sum_and_share(weights);
    for (Values &component : components)
      {
        sum_and_share(component);
        for (unsigned int i = 0; i < unknowns.n_local(); ++i)
          if (weights.local_element(i) > 0)
            component.local_element(i) /= weights.local_element(i);
      }
  }

  template <int dim>
  Tensor<1, dim> TubeField<dim>::at(const Part       &part,
                                    const Point<dim> &unit) const
  {
    const auto &basis = TensorBasis<dim>::of_degree(unknowns.nodes.degree);
    std::array<double, Utilities::pow(max_nodes_1d, dim)> values;
    basis.evaluate(unit, values.data());
    Tensor<1, dim> gradient;
    for (unsigned int i = 0; i < basis.size; ++i)
      for (unsigned int d     = 0,
                        index = unknowns.at(
                          unknowns.nodes.of_cell(part.cell)[i], part.side);
           d < dim;
           ++d)
        gradient[d] += values[i] * components[d].local_element(index);
    return gradient;
  }

  template class Tube<1>;
  template class Tube<2>;
  template class Tube<3>;
  template class TubeField<1>;
  template class TubeField<2>;
  template class TubeField<3>;
} // namespace Interflux::internal
