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
    double radius_in_cells(const CutGrid<dim> &grid,
                           const double        curvature_radius)
    {
      const double cells =
        std::min(curvature_radius, grid.diameter / 2) / grid.cell_size;
      const auto grown =
        [&](const double at_eight, const double power, const double fewest) {
          return at_eight * std::pow(std::max(fewest, cells) / 8, power);
        };
      const unsigned int degree = grid.options.degree;
      if (dim < 3)
        return degree == 1 ? grown(5, 1, 6) :
                             grown(5.8, cells > 8 ? 0.6 : 0.3, 2);
      return degree == 1 ? grown(6.3, 0.5, 3) :
             degree == 2 ? grown(4.5, 0.3, 2) :
                           grown(4.4, 0.37, 2);
    }

    template <int dim>
    std::set<unsigned int> find_junctions(const CutGrid<dim> &grid)
    {
      std::set<unsigned int> cells;
      CutQuadrature<dim>     quadrature(1);
      for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (const unsigned int c = grid.cut_cells[k].cell;
              grid.cells[c]->at_boundary(f) &&
              grid.is_cut_face(c, f, quadrature))
            cells.insert(c);
      return cells;
    }

    /// Beyond this a patch costs much and gains little before round-off.
    constexpr double largest_radius(const int dim, const unsigned int degree)
    {
      return dim == 3 || degree > 2 ? 10 : degree == 2 ? 20 : 100;
    }
  } // namespace

  template <int dim>
  Tube<dim>::Tube(const CutGrid<dim> &grid, const TubeWidth &width)
    : grid(grid)
    , curvature_radius(typical_radius(grid))
    , junctions(find_junctions(grid))
    , best_radius(std::min(radius_in_cells(grid, curvature_radius),
                           largest_radius(dim, grid.options.degree)))
    , width(width)
    , is_member(grid.n_owned, width.unit == TubeWidth::whole)
  {
    const bool   has_junction = !junctions.empty();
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
  PatchSizes Tube<dim>::patch_sizes(const double       cell_size,
                                    const unsigned int halvings) const
  {
    const double limit =
      width.unit == TubeWidth::cells  ? width.value :
      width.unit == TubeWidth::length ? width.value / cell_size :
                                        best_radius;
    // A patch on coarse cells must not take in a whole band of fine ones.
    const double most =
      std::max(3.5, best_radius * 2 * grid.cell_size / cell_size);
    const double radius =
      std::ldexp(std::min({best_radius, most, std::max(limit, 2.)}),
                 -static_cast<int>(halvings));

    // Far from its centre a patch is less accurate. Speed wins for large
    // patches and in 3D, except where a high degree is to make up for a very
    // coarse grid.
    const unsigned int degree     = grid.options.degree;
    const double       resolution = curvature_radius / cell_size;
    const double       group =
      std::floor(dim < 3 || (degree > 2 && resolution < 2.5) ?
                   std::max({1., radius / 3.2, radius / 2 - 1.9}) :
                   std::max(2., radius / (degree == 1 ? 1.9 : 1.53)));

    // Smaller balls make the error depend on the cut. Only a grid with under
    // four cells per radius of curvature gains from them.
    const double usual = degree == 1 || (dim == 3 && degree == 2) ? 3 :
                         dim == 3                                 ? 2.6 :
                         degree < 4                               ? 2.4 :
                                                                    2.25;
    const double least =
      std::max(usual * std::pow(std::clamp(resolution / 4, 0.5, 1.), 0.6),
               (dim == 3 && group > 2 ? 1.25 : 1.15) * group);

    // Serving more than its box costs a patch up to six times the error on a
    // coarse grid, and some of the order at degree 1 in 3D.
    const bool is_confined =
      resolution < 5.5 || group < 2 || (dim == 3 && degree == 1);
    const double reach = is_confined ? 0 : std::min(0.9 * group, 0.43 * radius);
    return {radius, std::min(least, radius / 1.2), group, reach};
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
                             const Tensor<1, dim> &gradient)
  {
    const unsigned int index =
      unknowns.at(unknowns.nodes.of_cell(part.cell)[node], part.side);
    weights.local_element(index) += 1;
    for (unsigned int d = 0; d < dim; ++d)
      components[d].local_element(index) += gradient[d];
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
