#include <interflux/internal/geometry/fitted_box.h>
#include <interflux/internal/geometry/grid_lines.h>
#include <interflux/internal/geometry/solids/measures.h>

namespace Interflux::internal
{
  namespace
  {
    /// The first grid has about this many cells, before the faces add theirs. A
    /// body without edges needs more, since the flux on it is to be accurate.
    constexpr double first_cells = 300, first_cells_if_smooth = 1728;

    /// No cell of it is thinner than this share of the usual size. More would
    /// slow the solver.
    constexpr double least_aspect = 1. / 16;

    /// At most this many faces across one axis get a grid line.
    constexpr std::size_t most_lines = 48;

    /// The area that stands for a formula's plane, which has none of its own.
    constexpr double formula_area = 1e150;

    /// A body is slender if it is this many times as long as it is thick.
    constexpr double slender_aspect = 16;

    /// Away from the faces of a slender body, each cell is this many times as
    /// wide as the one before, and the graded grid has at most so many cells.
    constexpr double growth = 4, most_graded_cells = 12000;

    /// A cell with more parallel planes than this is divided along them.
    constexpr std::size_t most_films = 8;

    /// The plane on which a level set vanishes, if it is a linear function of
    /// one coordinate.
    template <int dim>
    std::optional<Plane> plane_across_axis(const SmoothLevelSet<dim> &leaf)
    {
      if (leaf.quadric != nullptr)
        return leaf.quadric->plane();
      if (dynamic_cast<const ScalarFunctionFromFunctionObject<dim> *>(
            leaf.function.get()) == nullptr)
        return {};
      const double at_origin = leaf.value(Point<dim>());
      for (unsigned int d = 0; d < dim; ++d)
        {
          const double slope =
            leaf.value(Point<dim>::unit_vector(d)) - at_origin;
          bool is_linear = slope != 0;
          for (const double scale : {1e-9, -1e-6, 1e-3, -1., 1., 1e3})
            {
              Point<dim> point;
              for (unsigned int e = 0; e < dim; ++e)
                point[e] = scale * std::sqrt(2. + 3 * e);
              is_linear =
                is_linear &&
                std::abs(leaf.value(point) - at_origin - slope * point[d]) <
                  1e-12 * (std::abs(at_origin) + std::abs(slope * point[d]));
            }
          if (is_linear)
            return Plane{coordinates_of(Point<dim>::unit_vector(d)),
                         -at_origin / slope};
        }
      return {};
    }

    /// For each axis, the area of the flat faces across it by their coordinate.
    /// The planes of the Shapes have no area of their own, and count as the
    /// largest.
    template <int dim>
    std::array<std::map<double, double>, 3>
    faces_across_axes(const Geometry<dim> &geometry)
    {
      std::array<std::map<double, double>, 3> areas;
      const auto add = [&](const std::optional<Plane> &plane,
                           const double                area) {
        for (unsigned int d = 0; d < 3 && plane; ++d)
          if (std::abs(plane->normal[d]) > 1 - 1e-14)
            areas[d][plane->offset / plane->normal[d]] += area;
      };
      const std::vector<unsigned int> of_materials =
        geometry.layout().level_sets();
      for (const unsigned int k : of_materials)
        if (const SmoothLevelSet<dim> &leaf = geometry.level_set(k);
            leaf.solid == nullptr)
          add(plane_across_axis(leaf), formula_area);
        else
          {
            const std::vector<Measure> measures =
              face_measures(leaf.solid->model);
            for (std::size_t f = 0; f < measures.size(); ++f)
              if (measures[f].size > 0)
                add(leaf.solid->model.faces[f].plane, measures[f].size);
          }
      return areas;
    }

    /// Round the rim of a plate or a rod in a @p domain, the field varies over
    /// its thickness. So that is the width beside those of its @p faces that
    /// bound it.
    template <int dim>
    Widths widths_at_slender_bodies(
      const Geometry<dim>                           &geometry,
      const std::array<std::map<double, double>, 3> &faces,
      const AlignedBox                              &domain)
    {
      Widths widths;
      for (const auto &[material, whole] : geometry.claims())
        for (const PointSet &set : whole.kind == PointSet::any_of ?
                                     whole.operands :
                                     std::vector{whole})
          {
            const AlignedBox  body  = bounds_in_box(geometry, set, domain);
            const Coordinates sides = difference(body.upper, body.lower);
            const auto [thickness, length] =
              std::minmax({sides[0], sides[1], sides[2]});
            Widths                 own;
            std::set<unsigned int> axes_of_rim;
            for (unsigned int d = 0;
                 d < 3 && thickness > 0 && length > slender_aspect * thickness;
                 ++d)
              for (const double end : {body.lower[d], body.upper[d]})
                {
                  const double slack   = 1e-4 * thickness,
                               to_wall = std::min(end - domain.lower[d],
                                                  domain.upper[d] - end),
                               to_margin =
                                 to_wall -
                                 box_margin / (1 + 2 * box_margin) *
                                   (domain.upper[d] - domain.lower[d]);
                  const auto face = faces[d].lower_bound(end - slack);
                  if (face == faces[d].end() || face->first > end + slack ||
                      to_wall < slack)
                    continue;
                  own[d][face->first] = thickness;
                  if (std::abs(to_margin) > slack)
                    axes_of_rim.insert(d);
                }
            // A layer that reaches the walls, or the void margin before them,
            // has no rim.
            if (axes_of_rim.size() > 1)
              for (unsigned int d = 0; d < 3; ++d)
                for (const auto &[coordinate, width] : own[d])
                  widths[d][coordinate] = std::min(
                    width,
                    widths[d].try_emplace(coordinate, width).first->second);
          }
      return widths;
    }

    /// The ends, the planes that have a width, and the largest @p faces that
    /// leave no cell much thinner than @p size.
    std::set<double> fixed_lines(const double                    lower,
                                 const double                    upper,
                                 const std::map<double, double> &faces,
                                 const std::map<double, double> &widths,
                                 const double                    size)
    {
      std::set<double> fixed = {lower, upper};
      for (const auto &[coordinate, width] : widths)
        if (coordinate - *std::prev(fixed.lower_bound(coordinate)) >
            least_aspect * width)
          fixed.insert(coordinate);

      std::vector<std::pair<double, double>> by_area;
      for (const auto &[coordinate, area] : faces)
        if (area > size * size / 4)
          by_area.emplace_back(-area, coordinate);
      std::sort(by_area.begin(), by_area.end());
      for (const auto &[area, coordinate] : by_area)
        if (coordinate > lower && coordinate < upper &&
            fixed.size() < most_lines)
          {
            // The margin round a part is void, so its cells may be thin.
            const auto   next = fixed.lower_bound(coordinate);
            const double at_end =
              std::min(least_aspect * size, box_margin / 2 * (upper - lower));
            if (*next - coordinate >
                  (*next == upper ? at_end : least_aspect * size) &&
                coordinate - *std::prev(next) >
                  (*std::prev(next) == lower ? at_end : least_aspect * size))
              fixed.insert(coordinate);
          }
      return fixed;
    }

    /// The @p fixed lines and others between them, at most @p size apart. The
    /// cells grow from the @p widths, taken @p factor times.
    std::vector<double> lines_between(const std::set<double>         &fixed,
                                      const std::map<double, double> &widths,
                                      const double                    factor,
                                      const double                    size)
    {
      const auto width_at = [&](const double line) {
        double least = size;
        for (const auto &[coordinate, width] : widths)
          least = std::min(
            least, factor * width + (growth - 1) * std::abs(line - coordinate));
        return least;
      };
      std::set<double> lines = fixed;
      for (auto next = std::next(fixed.begin()); next != fixed.end(); ++next)
        {
          double start = *std::prev(next), end = *next, width = 0;
          while (true)
            {
              const double first = width_at(start), last = width_at(end);
              width = std::min(first, last);
              // Both ends advance at once if their widths agree to a percent,
              // so that a symmetric body gets a symmetric grid.
              const double alike = 1.01 * width,
                           ahead = first < alike ? first : 0,
                           back  = last < alike ? last : 0;
              if (width >= size || end - start - ahead - back < width)
                break;
              lines.insert({start += ahead, end -= back});
            }
          const auto count = static_cast<unsigned int>(std::max(
            1., std::ceil((end - start) / std::min(size, 2 * width) - 0.2)));
          for (unsigned int k = 1; k < count; ++k)
            lines.insert(start + (end - start) * k / count);
        }
      return {lines.begin(), lines.end()};
    }
  } // namespace

  template <int dim>
  std::array<std::vector<double>, dim>
  planes_across_axes(const Geometry<dim> &geometry)
  {
    const auto                           faces = faces_across_axes(geometry);
    std::array<std::vector<double>, dim> planes;
    for (unsigned int d = 0; d < dim; ++d)
      for (const auto &[coordinate, area] : faces[d])
        if (area >= formula_area)
          planes[d].push_back(coordinate);
    return planes;
  }

  template <int dim>
  bool has_only_shapes(const Geometry<dim> &geometry)
  {
    for (unsigned int k = 0; k < geometry.n_level_sets(); ++k)
      if (const SmoothLevelSet<dim> &leaf = geometry.level_set(k);
          leaf.quadric == nullptr && leaf.solid == nullptr &&
          !plane_across_axis(leaf))
        return false;
    return true;
  }

  template <int dim>
  bool has_edges_along_axes(const Geometry<dim> &geometry)
  {
    const auto faces = faces_across_axes(geometry);
    return std::count_if(faces.begin(), faces.end(), [](const auto &across) {
             return !across.empty();
           }) > 1;
  }

  template <int dim>
  void add_film_widths(const Geometry<dim> &geometry,
                       const Box<dim>      &box,
                       Widths              &widths)
  {
    const auto across = planes_across_axes(geometry);
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double lower = box.lower_corner[d], upper = box.upper_corner[d],
                     round_off     = 1e-10 * (upper - lower);
        std::vector<double> planes = {lower};
        for (const double coordinate : across[d])
          if (coordinate > planes.back() + round_off &&
              coordinate < upper - round_off)
            planes.push_back(coordinate);
        planes.push_back(upper);
        for (std::size_t k = 1; k + 1 < planes.size(); ++k)
          if (const double thickness =
                std::min(planes[k] - planes[k - 1], planes[k + 1] - planes[k]);
              growth * thickness < (upper - lower) / box.cells[d])
            widths[d].try_emplace(planes[k], thickness / growth);
      }
  }

  template <int dim>
  void separate_films(const Geometry<dim> &geometry, Box<dim> &box)
  {
    if (geometry.n_level_sets() <= most_films)
      return;
    const auto                           faces = faces_across_axes(geometry);
    std::array<std::vector<double>, dim> lines = lines_of(box);
    bool                                 has_stack = false;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double round_off =
          1e-10 * (box.upper_corner[d] - box.lower_corner[d]);
        std::set<double> all(lines[d].begin(), lines[d].end());
        for (std::size_t k = 1; k < lines[d].size(); ++k)
          {
            const double        end    = lines[d][k];
            std::vector<double> within = {lines[d][k - 1]};
            for (auto face = faces[d].upper_bound(within[0]);
                 face != faces[d].end() && face->first < end - round_off;
                 ++face)
              if (face->first > within.back() + round_off &&
                  face->second >= formula_area)
                within.push_back(face->first);
            if (within.size() > most_films)
              {
                all.insert(within.begin(), within.end());
                has_stack = true;
              }
          }
        lines[d].assign(all.begin(), all.end());
      }
    for (unsigned int d = 0; d < dim && has_stack; ++d)
      {
        box.lines[d] = lines[d];
        box.cells[d] = lines[d].size() - 1;
      }
  }

  template <int dim>
  void
  grade_grid(const Widths &widths, const double affordable_cells, Box<dim> &box)
  {
    Box<dim> graded = box;
    graded.lines    = lines_of(box);
    double n_cells  = 1;
    for (unsigned int d = 0; d < dim; ++d)
      {
        std::set<double> fixed(graded.lines[d].begin(), graded.lines[d].end());
        for (const auto &[coordinate, width] : widths[d])
          if (const auto next = fixed.lower_bound(coordinate);
              std::min(*next - coordinate, coordinate - *std::prev(next)) >
              width / 2)
            fixed.insert(coordinate);
        graded.lines[d] = lines_between(
          fixed, widths[d], 1, box.upper_corner[d] - box.lower_corner[d]);
        graded.cells[d] = graded.lines[d].size() - 1;
        n_cells *= graded.cells[d];
      }
    if (n_cells <= affordable_cells &&
        std::any_of(widths.begin(), widths.end(), [](const auto &across) {
          return !across.empty();
        }))
      box = graded;
  }

  template <int dim>
  void fit_grid(const Geometry<dim> &geometry,
                const double         affordable_cells,
                Box<dim>            &box)
  {
    bool has_edges = !geometry.has_solids();
    for (unsigned int k = 0; k < geometry.n_level_sets(); ++k)
      if (const Solid *solid = geometry.level_set(k).solid)
        has_edges = has_edges || solid->has_edges;

    // A side that is shorter than the cells has one of them.
    std::array<double, dim> sides;
    for (unsigned int d = 0; d < dim; ++d)
      sides[d] = box.upper_corner[d] - box.lower_corner[d];
    std::sort(sides.rbegin(), sides.rend());
    double size    = 0,
           measure = 1 / (has_edges ? first_cells : first_cells_if_smooth);
    for (unsigned int d = 0; d < dim && sides[d] > size; ++d)
      size = std::pow(measure *= sides[d], 1. / (d + 1));

    const auto faces  = faces_across_axes(geometry);
    Widths     widths = widths_at_slender_bodies(
      geometry,
      faces,
      {coordinates_of(box.lower_corner), coordinates_of(box.upper_corner)});
    // The grading gives way until the grid is small enough.
    for (double factor = 0.5;; factor *= 1.5)
      {
        double n_cells   = 1;
        bool   is_graded = false;
        for (unsigned int d = 0; d < dim; ++d)
          {
            for (auto entry = widths[d].begin(); entry != widths[d].end();)
              entry = factor * entry->second < size / 2 ?
                        std::next(entry) :
                        widths[d].erase(entry);
            is_graded = is_graded || !widths[d].empty();

            // No cell may be its own periodic neighbour.
            const double lower = box.lower_corner[d],
                         upper = box.upper_corner[d],
                         own   = box.periodic[d] ?
                                   std::min(size, (upper - lower) / 2) :
                                   size;
            box.lines[d] =
              lines_between(fixed_lines(lower, upper, faces[d], widths[d], own),
                            widths[d],
                            factor,
                            own);
            box.cells[d] = box.lines[d].size() - 1;
            n_cells *= box.cells[d];
          }
        if (!is_graded ||
            n_cells <= std::min(most_graded_cells, affordable_cells))
          return;
      }
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::array<std::vector<double>, dim> planes_across_axes<dim>(       \
    const Geometry<dim> &);                                                    \
  template bool has_only_shapes(const Geometry<dim> &);                        \
  template bool has_edges_along_axes(const Geometry<dim> &);                   \
  template void grade_grid(const Widths &, double, Box<dim> &);                \
  template void add_film_widths(                                               \
    const Geometry<dim> &, const Box<dim> &, Widths &);                        \
  template void separate_films(const Geometry<dim> &, Box<dim> &);             \
  template void fit_grid(const Geometry<dim> &, double, Box<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
