#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/derivatives/shape_survey.h>

namespace Interflux::internal
{
  namespace
  {
    /// A few points from all over a @p rule.
    template <int dim>
    SurfaceRule<dim> some_points(const SurfaceRule<dim> &rule)
    {
      const std::size_t n = std::min<std::size_t>(rule.size(), 7);
      SurfaceRule<dim>  some;
      for (std::size_t k = 0; k < n; ++k)
        some.push_back(
          rule[k * (rule.size() - 1) / std::max<std::size_t>(1, n - 1)]);
      return some;
    }
  } // namespace

  template <int dim>
  std::vector<SmoothLevelSet<dim>>
  level_sets_of(const Geometry<dim>                     &geometry,
                const std::vector<FunctionPointer<dim>> &walls)
  {
    std::vector<SmoothLevelSet<dim>> all;
    for (unsigned int k = 0; k < geometry.n_level_sets(); ++k)
      all.push_back(geometry.level_set(k));
    for (const FunctionPointer<dim> &wall : walls)
      all.push_back({wall, dynamic_cast<const Quadric<dim> *>(wall.get())});
    return all;
  }

  template <int dim>
  Bearing<dim> bearing(const SmoothLevelSet<dim> &level_set,
                       const Point<dim>          &point,
                       const double               length)
  {
    // A solid stays where it is, so its distance is all that counts.
    const double value = level_set.value(point);
    if (level_set.solid != nullptr)
      return {value, {}, 1};

    const double   step = 1e-3 * length;
    Tensor<1, dim> gradient;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const Tensor<1, dim> along = step * Point<dim>::unit_vector(d);
        gradient[d] =
          (level_set.value(point + along) - level_set.value(point - along)) /
          (2 * step);
      }
    const double slope = gradient.norm();
    return slope > 0 && std::isfinite(value + slope) ?
             Bearing<dim>{value / slope, gradient / slope, slope} :
             Bearing<dim>();
  }

  template <int dim>
  ShapeSurvey<dim>::ShapeSurvey(const CutGrid<dim>                      &grid,
                                const std::vector<FunctionPointer<dim>> &walls,
                                const std::set<types::boundary_id>      &held)
    : grid(grid)
    , level_sets(level_sets_of(grid.geometry, walls))
    , is_border(level_sets.size())
    , is_insulated(level_sets.size())
  {
    for (unsigned int id = 0; id < walls.size(); ++id)
      is_insulated[grid.geometry.n_level_sets() + id] = held.count(id) == 0;
    Assert(!grid.geometry.has_sets_of_cells(), ExcNotImplemented());
    collectively(grid.communicator, [&] { list_pieces(); });
    find_boxes();
    find_bodies();
  }

  template <int dim>
  void ShapeSurvey<dim>::list_pieces()
  {
    for (const Facet<dim> &facet : grid.facets())
      pieces.push_back({facet.cell, some_points(facet.points)});

    // The end of an exterior stands for infinity, and so is no wall.
    const CutQuadrature<dim> quadrature(grid.options.degree);
    for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (const auto face = grid.cell(c)->face(f);
            face->at_boundary() &&
            !(grid.exterior &&
              face->boundary_id() == grid.exterior->boundary_id))
          for (const auto &share : shares_of_wall(grid, c, f, quadrature))
            if (grid.part(c, share.pieces[0]) != no_index &&
                !share.points.empty())
              pieces.push_back({c, some_points(share.points)});

    for_ranges(
      pieces.size(), 64, [&](const std::size_t begin, const std::size_t end) {
        for (std::size_t k = begin; k < end; ++k)
          find_level_sets(pieces[k], k >= grid.facets().size());
      });
  }

  template <int dim>
  void ShapeSurvey<dim>::find_level_sets(Piece &piece, const bool is_wall) const
  {
    if (piece.points.empty())
      return;
    const Geometry<dim>     &geometry = grid.geometry;
    const SurfacePoint<dim> &q        = piece.points[piece.points.size() / 2];
    const double             size     = grid.shape(piece.cell).size();

    // The facets of a curved surface lie up to this share of a cell off it. The
    // piece is on the nearest level set that runs along it, and on any that
    // coincides with that.
    constexpr double          largest_offset = 0.05, least_cosine = 0.9;
    std::vector<unsigned int> candidates;
    if (is_wall)
      for (unsigned int k = geometry.n_level_sets(); k < level_sets.size(); ++k)
        candidates.push_back(k);
    else
      candidates =
        geometry.within(geometry.layout(), q.point, largest_offset * size)
          .level_sets();

    std::vector<std::pair<double, unsigned int>> found;
    for (const unsigned int k : candidates)
      if (const Bearing<dim> seen = bearing(level_sets[k], q.point, size);
          std::abs(seen.distance) <= largest_offset * size &&
          (level_sets[k].solid != nullptr ||
           std::abs(seen.normal * q.normal) > least_cosine))
        found.emplace_back(std::abs(seen.distance), k);
    std::sort(found.begin(), found.end());
    for (const auto &[distance, k] : found)
      if (distance <= found[0].first + 1e-12 * grid.reach(piece.cell))
        piece.level_sets.push_back(k);

    // The plane of a face goes on beyond its body, where it bounds nothing.
    if (!is_wall && piece.level_sets.size() > 1)
      {
        const std::vector<unsigned int> near =
          geometry
            .within(geometry.layout(),
                    q.point,
                    2 * found[0].first + 1e-11 * grid.reach(piece.cell))
            .level_sets();
        piece.level_sets.erase(std::remove_if(piece.level_sets.begin(),
                                              piece.level_sets.end(),
                                              [&](const unsigned int k) {
                                                return !std::binary_search(
                                                  near.begin(), near.end(), k);
                                              }),
                               piece.level_sets.end());
      }
  }

  template <int dim>
  void ShapeSurvey<dim>::find_boxes()
  {
    boxes.assign(2 * dim * level_sets.size(), HUGE_VAL);
    for (const Piece &piece : pieces)
      {
        const BoundingBox<dim> cell = grid.cell(piece.cell)->bounding_box();
        for (const std::size_t k : piece.level_sets)
          for (unsigned int d = 0; d < dim; ++d)
            {
              double *const ends = &boxes[2 * (dim * k + d)];
              ends[0]            = std::min(ends[0], cell.lower_bound(d));
              ends[1]            = std::min(ends[1], -cell.upper_bound(d));
            }
      }
    std::vector<unsigned int> borders;
    for (const PointSet &set : grid.geometry.borders())
      set.add_level_sets(borders);
    for (const std::size_t k : borders)
      {
        is_border[k] = true;
        std::fill_n(&boxes[2 * dim * k], 2 * dim, -HUGE_VAL);
      }
    Utilities::MPI::min(boxes, grid.communicator, boxes);
  }

  template <int dim>
  double ShapeSurvey<dim>::box_distance_square(const unsigned int k,
                                               const Point<dim>  &point) const
  {
    double sum = 0;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double *const ends = &boxes[2 * (std::size_t(dim) * k + d)];
        sum += Utilities::fixed_power<2>(
          std::max({0., ends[0] - point[d], point[d] + ends[1]}));
      }
    return sum;
  }

  template <int dim>
  bool ShapeSurvey<dim>::meets(const Piece &piece, const unsigned int k) const
  {
    // Those of the piece's points that lie next to a crossing are at most the
    // first share of a cell from it. The second is that of a contact.
    constexpr double near = 0.5, touching = 0.01;
    const double     size = grid.shape(piece.cell).size();
    return std::any_of(
      piece.points.begin(),
      piece.points.end(),
      [&](const SurfacePoint<dim> &q) {
        if (!(box_distance_square(k, q.point) < near * near * size * size))
          return false;
        const Bearing<dim>   seen = bearing(level_sets[k], q.point, size);
        const Tensor<1, dim> along =
          seen.normal - (seen.normal * q.normal) * q.normal;
        if (!(std::abs(seen.distance) <
              size * (touching + near * along.norm())))
          return false;
        if (std::abs(seen.distance) < size * touching ||
            piece.level_sets.empty())
          // The two faces of a sheet meet only through its rim.
          return level_sets[k].sheet_width() == 0 || along.norm() > touching ||
                 piece.level_sets.empty() ||
                 level_sets[piece.level_sets[0]].sheet_width() == 0;
        // Across a narrow gap the two turn away from each other before they
        // meet.
        Point<dim> beyond =
          q.point - 2 * seen.distance / along.norm_square() * along;
        const Bearing<dim> own =
          bearing(level_sets[piece.level_sets[0]], beyond, size);
        beyond -= own.distance * own.normal;
        return !(level_sets[k].value(beyond) * seen.distance > 0);
      });
  }

  template <int dim>
  bool ShapeSurvey<dim>::is_mirrored(const Piece       &piece,
                                     const unsigned int k) const
  {
    const unsigned int own = piece.level_sets[0];
    if (!is_insulated[k] && !is_insulated[own])
      return false;
    // At a right angle, projections onto the two in turn soon reach their rim.
    constexpr unsigned int      n_projections  = 12;
    constexpr double            largest_cosine = 1e-4;
    Point<dim>                  point          = piece.points[0].point;
    std::array<Bearing<dim>, 2> seen;
    for (unsigned int n = 0; n < n_projections; ++n)
      {
        seen[n % 2] = bearing(level_sets[n % 2 == 0 ? k : own],
                              point,
                              grid.shape(piece.cell).size());
        if (!(seen[n % 2].normal.norm() > 0))
          return false;
        point -= seen[n % 2].distance * seen[n % 2].normal;
      }
    return std::abs(seen[0].normal * seen[1].normal) < largest_cosine;
  }

  template <int dim>
  void ShapeSurvey<dim>::find_bodies()
  {
    const unsigned int        n = level_sets.size();
    DisjointSets              sets(n);
    std::vector<double>       cell_sizes(n);
    std::vector<unsigned int> is_crossed(n);
    collectively(grid.communicator, [&] {
      for (const Piece &piece : pieces)
        for (const unsigned int own : piece.level_sets)
          {
            const double size = grid.shape(piece.cell).size();
            cell_sizes[own]   = std::max(cell_sizes[own], size);
            for (unsigned int k = 0; k < n && level_sets[own].solid == nullptr;
                 ++k)
              if (k != own &&
                  (sets.root(k) != sets.root(own) ||
                   is_crossed[own] * is_crossed[k] == 0) &&
                  meets(piece, k))
                {
                  if (level_sets[k].solid == nullptr)
                    sets.join(k, own);
                  // A shape that is written twice does not cross itself.
                  if (std::count(piece.level_sets.begin(),
                                 piece.level_sets.end(),
                                 k) == 0 &&
                      !is_mirrored(piece, k))
                    is_crossed[k] = is_crossed[own] = 1;
                }
          }
    });
    const std::vector<unsigned int> parents =
      concatenate(sets.parents, grid.communicator);
    for (std::size_t k = 0; k < parents.size(); ++k)
      sets.join(k % n, parents[k]);
    Utilities::MPI::max(cell_sizes, grid.communicator, cell_sizes);
    Utilities::MPI::max(is_crossed, grid.communicator, is_crossed);
    find_smooth_bodies(is_crossed);

    std::map<unsigned int, Body> by_root;
    for (unsigned int k = 0; k < n; ++k)
      if (const double *const ends = &boxes[std::size_t(2 * dim) * k];
          ends[0] < HUGE_VAL)
        {
          Tensor<1, dim> diagonal;
          for (std::size_t d = 0; d < dim; ++d)
            diagonal[d] = -ends[2 * d + 1] - ends[2 * d];
          Body &body = by_root[sets.root(k)];
          body.level_sets.push_back(k);
          body.reach = std::min(
            grid.diameter(),
            std::max(
              {body.reach, diagonal.norm() / 2, least_cells * cell_sizes[k]}));
        }
    for (auto &entry : by_root)
      bodies.push_back(std::move(entry.second));
  }

  template <int dim>
  void ShapeSurvey<dim>::find_smooth_bodies(
    const std::vector<unsigned int> &is_crossed)
  {
    // The boundary form needs the recovered flux all over the level set.
    std::vector<unsigned int> is_rough(is_border.begin(), is_border.end());
    for (std::size_t p = 0; p < pieces.size(); ++p)
      for (const unsigned int k : pieces[p].level_sets)
        if (const Facet<dim> *facet =
              p < grid.facets().size() ? &grid.facets()[p] : nullptr;
            facet == nullptr || !grid.is_shown(*facet) ||
            (dim > 1 && facet->far_side) || level_sets[k].solid != nullptr ||
            is_crossed[k] != 0)
          is_rough[k] = 1;
    Utilities::MPI::max(is_rough, grid.communicator, is_rough);
    for (const unsigned int one : is_rough)
      can_slip.push_back(one == 0);
  }

  template <int dim>
  double ShapeSurvey<dim>::curvature(const unsigned int       facet,
                                     const SurfacePoint<dim> &q) const
  {
    const SmoothLevelSet<dim> &level_set =
      level_sets[pieces[facet].level_sets[0]];
    const double size = grid.shape(pieces[facet].cell).size(),
                 step = 1e-3 * size;
    double sum        = grid.is_axial ? q.normal[0] / q.point[0] : 0;
    for (unsigned int d = 0; d < dim; ++d)
      for (const double sign : {-1., 1.})
        {
          const Tensor<1, dim> normal =
            bearing(level_set,
                    q.point + sign * step * Point<dim>::unit_vector(d),
                    size)
              .normal;
          sum +=
            (normal * q.normal < 0 ? -sign : sign) * normal[d] / (2 * step);
        }
    return sum;
  }

  template <int dim>
  std::optional<SurfacePoint<dim>>
  ShapeSurvey<dim>::foot_on(const unsigned int k, const Point<dim> &start) const
  {
    const Facet<dim> &facet = grid.facets()[k];
    if (pieces[k].level_sets.empty() ||
        level_sets[pieces[k].level_sets[0]].solid != nullptr)
      return {};

    // Newton's method doubles the digits with each step.
    const double      size = grid.shape(facet.cell).size();
    SurfacePoint<dim> q;
    q.point = start;
    for (unsigned int step = 0; step < 5; ++step)
      {
        const Bearing<dim> seen =
          bearing(level_sets[pieces[k].level_sets[0]], q.point, size);
        if (!(std::abs(seen.distance) < size))
          return {};
        q.point -= seen.distance * seen.normal;
        q.normal = seen.normal * facet.normal < 0 ? -seen.normal : seen.normal;
      }

    const Tensor<1, dim> across = 1e-9 * grid.reach() * q.normal;
    for (unsigned int wall = grid.geometry.n_level_sets();
         wall < level_sets.size();
         ++wall)
      if (level_sets[wall].value(q.point) > 0)
        return {};
    if (grid.geometry.material_at(q.point - across) !=
          facet.materials[inside] ||
        grid.geometry.material_at(q.point + across) != facet.materials[outside])
      return {};
    return q;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<SmoothLevelSet<dim>> level_sets_of(                     \
    const Geometry<dim> &, const std::vector<FunctionPointer<dim>> &);         \
  template Bearing<dim> bearing(                                               \
    const SmoothLevelSet<dim> &, const Point<dim> &, double);                  \
  template class ShapeSurvey<dim>;
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
