#include <interflux/geometry/level_set_vector.h>
#include <interflux/internal/cut/faces.h>
#include <interflux/internal/cut/features.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>

#include <deal.II/base/mpi.h>

namespace Interflux::internal
{
  namespace
  {
    /// The cosine of the widest angle between two normals in a cell.
    template <int dim>
    double widest_turn(const Facet<dim> &facet)
    {
      double         cosine = 1;
      Tensor<1, dim> from   = facet.points[0].normal;
      for (unsigned int pass = 0; pass < 2; ++pass)
        {
          from = std::min_element(facet.points.begin(),
                                  facet.points.end(),
                                  [&](const auto &a, const auto &b) {
                                    return a.normal * from < b.normal * from;
                                  })
                   ->normal;
          for (const auto &q : facet.points)
            cosine = std::min(cosine, q.normal * from);
        }
      return cosine;
    }

    /// The share of the cell's interface that faces away from its mean normal.
    template <int dim>
    double backward_share(const Facet<dim> &facet)
    {
      double backward = 0;
      for (const auto &q : facet.points)
        backward += q.normal * facet.normal > 0 ? 0 : q.weight;
      return backward / facet.measure;
    }

    /// Whether the pieces' cells touch, and so share unknowns.
    template <int dim>
    bool touch(const InterfacePiece<dim> &a, const InterfacePiece<dim> &b)
    {
      for (unsigned int d = 0; d < dim; ++d)
        if (std::abs(a.cell_center[d] - b.cell_center[d]) >
            0.51 * (a.extents[d] + b.extents[d]))
          return false;
      return true;
    }

    /// Normals more than 135 degrees apart belong to two sheets.
    constexpr double opposed = -0.7;

    /// Whether two nearby facets have a material in common, whose normals on
    /// them are opposed.
    template <int dim>
    bool faces(const InterfacePiece<dim> &a, const InterfacePiece<dim> &b)
    {
      // Within one cell, even the two bent branches of a crossing count.
      const double lengths =
        a.cell_center == b.cell_center ? a.normal.norm() * b.normal.norm() : 1;
      for (const Side one : both_sides)
        for (const Side other : both_sides)
          if (a.materials[one] == b.materials[other] &&
              (one == other ? 1 : -1) * a.normal * b.normal < opposed * lengths)
            return touch(a, b);
      return false;
    }

    /// Whether a material touches itself in a point or a line, as on a
    /// checkerboard. All of its flux may pass there.
    template <int dim>
    bool is_pinch(const InterfacePiece<dim> &a, const InterfacePiece<dim> &b)
    {
      return a.materials == b.materials && faces(a, b) &&
             std::abs((b.centroid - a.centroid) * a.normal) <
               1e-9 * a.cell_size;
    }

    /// Whether a layer or a gap lies between @p facet, which is the @p piece,
    /// and an @p other one, and needs smaller cells.
    template <int dim>
    bool bounds_thin_layer(const CutGrid<dim>        &grid,
                           const Facet<dim>          &facet,
                           const InterfacePiece<dim> &piece,
                           const InterfacePiece<dim> &other)
    {
      if (!faces(piece, other) || other.level_set < 0 ||
          other.level_set >= grid.geometry.n_level_sets())
        return false;
      // One polynomial may miss the thickness of a layer. Two have it right,
      // but a neck in it gathers the flux.
      if (piece.level_set == other.level_set)
        return true;
      double least = std::numeric_limits<double>::max(), most = 0;
      for (const auto &q : facet.points)
        {
          const double gap = std::abs(
            grid.geometry.level_set(static_cast<unsigned int>(other.level_set))
              .value(q.point));
          least = std::min(least, gap);
          most  = std::max(most, gap);
        }
      return most > 1.5 * least && most > 1e-9 * piece.cell_size;
    }

    /// "near (x, y)" for the lowest of all ranks' points, if there are any.
    template <int dim>
    std::string describe(MPI_Comm                       communicator,
                         const std::vector<Point<dim>> &points)
    {
      const std::size_t count =
        Utilities::MPI::sum(points.size(), communicator);
      if (count == 0)
        return {};
      Point<dim> first;
      for (unsigned int d = 0; d < dim; ++d)
        {
          first[d] = std::numeric_limits<double>::max();
          for (const auto &point : points)
            if (std::equal(&first[0], &first[0] + d, point.begin_raw()))
              first[d] = std::min(first[d], point[d]);
          first[d] = Utilities::MPI::min(first[d], communicator);
        }
      return "near " + to_text(first) +
             (count > 1 ?
                " and in " + std::to_string(count - 1) + " more cells" :
                "");
    }

  } // namespace

  template <int dim>
  Features<dim> find_features(const CutGrid<dim> &grid,
                              const double        strict_below)
  {
    // Smooth interfaces on usable grids turn by far less than 70 degrees in a
    // cell.
    constexpr double           bent = 0.35, slightly_bent = 0.9;
    const InterfaceSearch<dim> search(grid, 3, 0, {}, true);
    Features<dim>              features{
      grid.cells_with_hidden_features(), {}, {}, {grid, search}};
    features.n_specks = features.thin.size();
    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      {
        const Facet<dim>          &facet = grid.facets()[k];
        const InterfacePiece<dim> &piece = search.pieces[k];
        if (is_of_solid(grid, facet) || grid.is_far(facet.cell))
          continue;
        const double turn = widest_turn(facet);

        // At a kink the polynomial wiggles, and can turn back on a tiny area.
        bool       thin    = turn < opposed && backward_share(facet) > 0.05;
        bool       pinched = false;
        const bool is_near_edge = features.edges.is_near(facet.centroid);
        for (const auto *other :
             search.around(piece.cell_center, 2.6 * piece.extents))
          {
            pinched = pinched || is_pinch(piece, *other);
            thin    = thin || (!is_near_edge &&
                            bounds_thin_layer(grid, facet, piece, *other));
          }
        if (turn < bent && facet.measure < std::pow(piece.cell_size, dim - 1))
          ++features.n_specks;
        if (pinched)
          features.pinches.push_back(k);
        if (thin || pinched)
          features.thin.push_back(facet.cell);
        else if (turn <
                   (piece.cell_size < strict_below ? slightly_bent : bent) ||
                 has_kink(facet))
          features.sharp.push_back(facet.cell);
      }
    for (std::vector<unsigned int> *cells : {&features.thin, &features.sharp})
      {
        std::sort(cells->begin(), cells->end());
        cells->erase(std::unique(cells->begin(), cells->end()), cells->end());
      }
    return features;
  }

  template <int dim>
  std::vector<std::string> feature_warnings(const CutGrid<dim>  &grid,
                                            const Features<dim> &features)
  {
    const auto where = [&](const std::vector<unsigned int> &cells) {
      std::vector<Point<dim>> points;
      points.reserve(cells.size());
      // A cell gets a warning only for an interface between materials. A zone
      // that it misses is reported by find_narrow_data().
      const auto is_of_interface = [&](const unsigned int c) {
        const IndexRange own = grid.facets_of(c);
        return own.empty() ?
                 grid.materials.used().size() > 1 :
                 std::any_of(own.begin(), own.end(), [&](const unsigned int k) {
                   return !grid.facets()[k].is_seam();
                 });
      };
      for (const unsigned int c : cells)
        if (is_of_interface(c))
          points.push_back(grid.facets_of(c).empty() ?
                             grid.shape(c).center() :
                             grid.facets()[grid.facets_of(c).front()].centroid);
      return describe(grid.communicator, points);
    };
    std::vector<std::string> warnings;
    if (const std::string place = where(features.thin); !place.empty())
      warnings.push_back(
        "The grid does not resolve the interface " + place +
        ". If a layer, gap or inclusion is thinner than a cell there, raise "
        "Refinement/Feature levels or Domain/Cells. If the interface crosses "
        "or touches itself, the exact flux may be singular there, so do not "
        "trust a maximum near it.");
    if (const std::string place = where(features.sharp); !place.empty())
      warnings.push_back("The interface has a corner, or a bend that the grid "
                         "does not resolve, " +
                         place +
                         ". At a corner the exact flux is singular, so do not "
                         "trust its maximum. For a bend, raise "
                         "Refinement/Feature levels or Domain/Cells.");
    return warnings;
  }

  template <int dim>
  void check_periodic_materials(const CutGrid<dim> &grid,
                                const std::string  &key,
                                const std::string  &advice)
  {
    const Geometry<dim> &geometry = grid.geometry;
    for (unsigned int k = 0; k < geometry.n_level_sets(); ++k)
      if (dynamic_cast<const LevelSetVector<dim> *>(
            geometry.level_set(k).function.get()) != nullptr)
        return;
    std::vector<Point<dim>> mismatches;
    CutQuadrature<dim>      quadrature(4);
    collectively(grid.communicator, [&] {
      for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
        for (const SharedFace &face : grid.cell(c)->at_boundary() ?
                                        shared_faces(grid, c) :
                                        std::vector<SharedFace>())
          if (const unsigned int f = face.faces[0];
              face.cells[0] == c && grid.cell(c)->at_boundary(f) &&
              !may_hold_interface(grid, face))
            {
              // A point counts only if nothing close to its image agrees with
              // it, which allows for round-off and for a level set's sampling.
              const double slack = 0.02 * grid.shape(c).size();
              for (const auto &q : quadrature.face(grid.shape(c), f))
                {
                  const Point<dim> here =
                    q.point - 1e-9 * grid.diameter() * q.normal;
                  const Point<dim> image =
                    q.point - (grid.bounds().side_length(f / 2) -
                               1e-9 * grid.diameter()) *
                                q.normal;
                  const unsigned int material = geometry.material_at(here);
                  bool agree = material == geometry.material_at(image);
                  for (unsigned int g = 0; g < 2 * dim && !agree; ++g)
                    agree =
                      g / 2 != f / 2 &&
                      material == geometry.material_at(
                                    image + (g % 2 == 0 ? slack : -slack) *
                                              Point<dim>::unit_vector(g / 2));
                  if (!agree)
                    {
                      mismatches.push_back(q.point);
                      break;
                    }
                }
            }
    });
    if (const std::string place = describe(grid.communicator, mismatches);
        !place.empty())
      throw InputError(
        key,
        "The materials on opposite periodic faces do not match " + place +
          ". " + advice);
  }

  template <int dim>
  double curvature(const CutGrid<dim>      &grid,
                   const Facet<dim>        &facet,
                   const SurfacePoint<dim> &q)
  {
    if (facet.level_set == no_index)
      return 0;
    const CellLevelSet<dim> &level_set =
      grid.cut(facet.cell).level_sets[facet.level_set];
    const Tensor<2, dim> covariant =
      grid.shape(facet.cell).map(q.unit).covariant;
    const Tensor<2, dim> tangential =
      (Tensor<2, dim>(unit_symmetric_tensor<dim>()) -
       outer_product(q.normal, q.normal)) *
      covariant;
    return (tangential * Tensor<2, dim>(level_set.hessian(q.unit)) *
            transpose(tangential))
             .norm() /
           (covariant * level_set.jet(q.unit).gradient).norm();
  }

  template <int dim>
  double typical_radius(const CutGrid<dim> &grid)
  {
    double total = 0;
    for (const Facet<dim> &facet : grid.facets())
      {
        for (const auto &q : facet.points)
          if (grid.is_shown(facet))
            total += q.weight * std::min(1 / grid.shape(facet.cell).size(),
                                         curvature(grid, facet, q));
      }
    total = Utilities::MPI::sum(total, grid.communicator);
    return grid.interface_measure() /
           std::max(total, grid.interface_measure() / grid.diameter());
  }

#define INTERFLUX_INSTANTIATE(dim)                                               \
  template Features<dim>            find_features(const CutGrid<dim> &, double); \
  template std::vector<std::string> feature_warnings(const CutGrid<dim> &,       \
                                                     const Features<dim> &);     \
  template void   check_periodic_materials(const CutGrid<dim> &,                 \
                                                                                 \
                                           const std::string &,                  \
                                           const std::string &);                 \
  template double curvature(                                                     \
    const CutGrid<dim> &, const Facet<dim> &, const SurfacePoint<dim> &);        \
  template double typical_radius(const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
