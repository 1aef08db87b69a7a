#include <interflux/internal/base/collective.h>
#include <interflux/internal/cut/features.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/recovery/tube.h>

namespace Interflux::internal
{
  namespace
  {
    /// A facet this many cells from an edge has room for the smallest patches.
    constexpr double cells_from_edge = 2;

    /// A ball of cells that are more stretched than this is too flat for a fit
    /// that serves their neighbours.
    constexpr double largest_aspect = 4;

    /// Cells beyond this aspect are graded towards a layer, and no ball suits
    /// them all.
    constexpr double needle_aspect = 100;

    /**
     * The largest radius of a patch, in cells. In a fixed number of cells the
     * flux would keep the raw order p, only with a smaller constant. So the
     * radius grows like the root of the number N of cells per radius of
     * curvature, and a little less in 3D, where a ball gains nodes faster. At
     * degree 1 it takes N² cells in a ball to lift the order.
     */
    template <int dim>
    double radius_in_cells(const CutGrid<dim> &grid,
                           const double        curvature_radius)
    {
      const unsigned int degree = grid.options.degree;
      const double       cells =
        std::min(curvature_radius, grid.diameter() / 2) / grid.cell_size();
      const double power = degree == 1 ? 2. / std::max(dim, 2) :
                           dim == 3    ? 0.43 :
                                         0.5;

      // In 3D a ball's cost grows too fast to start as large as in 2D.
      const double radius =
        (dim == 3 && degree > 1 ? 3.4 : 5) *
        std::pow(std::max(cells / (dim == 3 && degree > 1 ? 4.3 : 6), 1.),
                 power);
      // Beyond this a patch costs much and gains little before round-off.
      return std::min(radius,
                      dim == 3 || degree > 2 ? 10. :
                      degree == 2            ? 20. :
                                               100.);
    }

    /// Collective. On the flat faces of a solid, u varies over the distance
    /// between its edges.
    template <int dim>
    double smooth_length(const CutGrid<dim> &grid, const Edges<dim> *edges)
    {
      const double radius = typical_radius(grid);
      return edges != nullptr && edges->zone() > 0 &&
                 grid.geometry.has_solids() ?
               std::min(radius, edges->zone()) :
               radius;
    }

    template <int dim>
    std::set<unsigned int> find_junctions(const CutGrid<dim> &grid)
    {
      std::set<unsigned int> cells;
      CutQuadrature<dim>     quadrature(1);
      for (const unsigned int c : grid.cells_with_facets())
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (grid.cell(c)->at_boundary(f) && !grid.is_far(c) &&
              grid.is_cut_face(c, f, quadrature))
            cells.insert(c);
      return cells;
    }
  } // namespace

  template <int dim>
  Tube<dim>::Tube(const CutGrid<dim> &grid,
                  const TubeWidth    &width,
                  const Edges<dim>   *edges)
    : grid(grid)
    , curvature_radius(smooth_length(grid, edges))
    , junctions(find_junctions(grid))
    , best_radius(radius_in_cells(grid, curvature_radius))
    , width(width)
    , is_member(grid.n_owned_cells(), width.unit == TubeWidth::whole)
    , fitted(grid.facets().size(), true)
  {
    for (std::size_t k = 0; k < fitted.size(); ++k)
      if (const Facet<dim> &facet = grid.facets()[k];
          !grid.is_shown(facet) ||
          (edges != nullptr && width.unit == TubeWidth::automatic &&
           grid.shape(facet.cell).aspect() > needle_aspect))
        fitted[k] = false;
      else if (edges != nullptr && width.unit == TubeWidth::automatic &&
               (is_of_solid(grid, facet) || facet.far_side))
        fitted[k] =
          (dim < 3 || edges->distance(facet.centroid) >
                        cells_from_edge * grid.shape(facet.cell).size()) &&
          std::none_of(
            facet.parts.begin(), facet.parts.end(), [&](const Part part) {
              return part != no_index &&
                     grid.shape_of(part).aspect() > largest_aspect;
            });

    // A patch that reaches a corner fits the singularity, and at a high degree
    // the raw flux is the better one.
    for (std::size_t k = 0; k < fitted.size() && edges != nullptr &&
                            width.unit == TubeWidth::automatic && dim == 2 &&
                            grid.options.degree > 2;
         ++k)
      if (const Facet<dim> &facet = grid.facets()[k];
          edges->distance(facet.centroid) <
          (patch_sizes(grid.shape(facet.cell).size()).largest + 1) *
            grid.shape(facet.cell).size())
        fitted[k] = false;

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
        for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
          add_source(c, 2 * grid.shape(c).size());
        mean_width = grid.diameter();
        return;
      }

    // The patches on the interface cover a tube of a third of their radius. A
    // wider tube has patches of its own, which reach beyond it.
    const bool   is_automatic = width.unit == TubeWidth::automatic;
    const double cells        = is_automatic ? std::max(1., best_radius / 3) :
                                width.unit == TubeWidth::cells ? width.value :
                                                                 0;
    const double length = width.unit == TubeWidth::length ? width.value : 0;
    mean_width = grid.has_interface() ? length + cells * grid.cell_size() : 0;
    for (const auto &neighbor :
         InterfaceSearch<dim>(
           grid, reach + 0.5 + (is_automatic ? 0 : cells), length, fitted)
           .neighbors())
      {
        const IndexRange facets = grid.facets_of(neighbor.cell);
        is_member[neighbor.cell] =
          (grid.is_cut(neighbor.cell) || !facets.empty()) ?
            facets.empty() ||
              std::any_of(facets.begin(),
                          facets.end(),
                          [&](const unsigned int k) { return fitted[k]; }) :
            neighbor.distance <=
              (length + cells * neighbor.cell_size) * (1 + 1e-6);
        add_source(
          neighbor.cell,
          std::max(neighbor.cell_size, grid.shape(neighbor.cell).size()));
      }
  }

  template <int dim>
  Tube<dim> Tube<dim>::focused(const std::vector<unsigned int> &cells) const
  {
    Tube result  = *this;
    result.focus = cells;
    if (!grid.triangulation.get_periodic_face_map().empty())
      return result;

    // The centre of each cell, and how far it may be from that of its patch.
    std::vector<std::array<double, dim + 1>> balls;
    for (const unsigned int c : cells)
      {
        const double size = grid.shape(c).size();
        std::copy_n(grid.shape(c).center().begin_raw(),
                    dim,
                    balls.emplace_back().begin());
        balls.back()[dim] = patch_sizes(size).group * size * 0.6 +
                            (grid.is_cut(c) ? 0 : mean_width);
      }
    balls = concatenate(balls, grid.communicator);
    result.sources.clear();
    for (const Source &source : sources)
      if (std::any_of(
            balls.begin(),
            balls.end(),
            [&, center = grid.shape(source.cell).center()](const auto &ball) {
              return (center -
                      Tensor<1, dim>(ArrayView<const double>(ball.data(), dim)))
                       .norm() < ball[dim] + source.reach / 2;
            }))
        result.sources.push_back(source);
    return result;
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
      std::max(3.5, best_radius * 2 * grid.cell_size() / cell_size);
    PatchSizes sizes;
    sizes.largest = std::min({best_radius, most, std::max(limit, 2.)});

    // The smallest ball has just enough nodes for a fit that averages.
    const unsigned int degree = grid.options.degree;
    sizes.least               = degree > 1 ? 1.25 : dim < 3 ? 2.5 : 2;

    // One patch serves a box of cells. Its fit is less accurate far from its
    // centre, so the
    // box grows only in proportion to the radius. In 2D it grows faster for
    // large patches, and in 3D it is wider throughout, since the fits cost more
    // there. The ratios are measured.
    const double radius_per_side     = dim < 3     ? 3.2 :
                                       degree == 1 ? 1.9 :
                                                     1.53,
                 least_side          = dim < 3 ? 1 : 2;
    constexpr double margin_of_large = 3.8;
    const double     group           = std::floor(
      std::max({least_side,
                              sizes.largest / radius_per_side,
                dim < 3 ? (sizes.largest - margin_of_large) / 2 : 0}));
    sizes.group = std::ceil(std::ldexp(group, -static_cast<int>(halvings)));

    // Serving more than its box costs a patch up to six times the error on a
    // coarse grid, and some of the order at degree 1 in 3D.
    const bool is_confined = halvings > 0 ||
                             curvature_radius / cell_size < 5.5 || group < 2 ||
                             (dim == 3 && degree == 1);
    sizes.reach = is_confined ? 0 : std::min(0.9 * group, 0.43 * sizes.largest);
    return sizes;
  }

  template <int dim>
  TubeField<dim>::TubeField(const Tube<dim> &tube, const Unknowns &pieces)
    : unknowns(pieces)
    , weights(unknowns.partitioner)
  {
    for (const auto &source : tube.sources)
      for (const Part part : tube.grid.parts(source.cell))
        for (unsigned int i = 0;
             i < unknowns.nodes.per_cell && tube.contains(source.cell);
             ++i)
          weights.local_element(unknowns.of(part)[i]) = 1;
    weights.compress(VectorOperation::add);
    n_nodes = Utilities::MPI::sum<std::uint64_t>(
      weights.locally_owned_size() -
        std::count(weights.begin(), weights.end(), 0.),
      tube.grid.communicator);

    weights = 0.;
    for (DistributedVector &component : components)
      component.reinit(weights);
  }

  template <int dim>
  void TubeField<dim>::accumulate(const Part            part,
                                  const unsigned int    node,
                                  const Tensor<1, dim> &gradient)
  {
    const unsigned int index = unknowns.of(part)[node];
    weights.local_element(index) += 1;
    for (unsigned int d = 0; d < dim; ++d)
      components[d].local_element(index) += gradient[d];
  }

  template <int dim>
  void TubeField<dim>::average()
  {
    sum_and_share(weights);
    for (DistributedVector &component : components)
      {
        sum_and_share(component);
        for (unsigned int i = 0; i < unknowns.n_local(); ++i)
          if (weights.local_element(i) > 0)
            component.local_element(i) /= weights.local_element(i);
      }
  }

  template <int dim>
  Tensor<1, dim> TubeField<dim>::at(const Part        part,
                                    const Point<dim> &unit) const
  {
    const auto &basis = TensorBasis<dim>::of_degree(unknowns.nodes.degree);
    std::array<double, Utilities::pow(max_nodes_1d, dim)> values;
    basis.evaluate(unit, values.data());
    Tensor<1, dim> gradient;
    for (unsigned int i = 0; i < basis.size; ++i)
      for (unsigned int d = 0, index = unknowns.of(part)[i]; d < dim; ++d)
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
