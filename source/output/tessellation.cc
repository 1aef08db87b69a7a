#include <interflux/internal/geometry/solids/solid.h>
#include <interflux/internal/output/tessellation.h>
#include <map>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>

namespace Interflux::internal
{
  using dealii::Point;
  using dealii::Tensor;

  namespace
  {
    /// The nodes that subdividing may bring a file to, for the cut cells and
    /// for the others. A million take about 15 MB and a second to write.
    constexpr double node_budget = 2e6;

    /// Roots at or next to vertices leave pieces smaller than this in the unit
    /// cell, which single precision would make flat.
    constexpr double negligible_measure = 1e-9;

    /**
     * Triangulate a product of two simplices, whose vertices form a table of
     * @p n_rows rows: each path from the first entry to the last that steps
     * down or right is a simplex. Neighbours match if rows and columns follow
     * one order of the vertices.
     */
    template <std::size_t n_vertices, typename Table, typename Emit>
    void for_each_staircase(const unsigned int n_rows,
                            const Table       &vertex,
                            const Emit        &emit)
    {
      for (unsigned int path = 0; path < (1U << (n_vertices - 1)); ++path)
        if (const std::bitset<n_vertices> down(path);
            down.count() + 1 == n_rows)
          {
            std::array<unsigned int, n_vertices> simplex;
            for (unsigned int v = 0, row = 0, column = 0; v < n_vertices; ++v)
              {
                simplex[v] = vertex(row, column);
                ++(down[v] ? row : column);
              }
            emit(simplex);
          }
    }

    /// The edges from a simplex's first vertex, as the first rows of a matrix.
    template <int dim, std::size_t n_vertices, typename Position>
    Tensor<2, dim> edges(const std::array<unsigned int, n_vertices> &simplex,
                         const Position                             &position)
    {
      Tensor<2, dim> rows;
      for (unsigned int v = 1; v < n_vertices; ++v)
        rows[v - 1] = position(simplex[v]) - position(simplex[0]);
      return rows;
    }

    /// A facet's normal, as long as the facet is large.
    template <int dim>
    Tensor<1, dim> facet_normal(const Tensor<2, dim> &edges)
    {
      if constexpr (dim == 3)
        return cross_product_3d(edges[0], edges[1]);
      else if constexpr (dim == 2)
        return cross_product_2d(edges[0]);
      else
        return Point<1>(1.);
    }

    /// More polyhedra or polygons than this in a cell are small enough as they
    /// are.
    constexpr std::size_t few_members = 8;

    /// The parts of a polyhedron or a polygon in the boxes of a lattice on the
    /// unit cell.
    template <typename Convex>
    std::vector<Convex> along_lattice(const Convex      &whole,
                                      const unsigned int n_subdivisions)
    {
      std::vector<Convex> parts = {whole};
      for (unsigned int d = 0; d < 3; ++d)
        for (unsigned int k = 1; k < n_subdivisions; ++k)
          for (const Convex &part : std::exchange(parts, {}))
            for (Convex &side :
                 halves_of(part,
                           {coordinates_of(Point<3>::unit_vector(d)),
                            static_cast<double>(k) / n_subdivisions},
                           1e-6)
                   .sides)
              if (!side.empty())
                parts.push_back(std::move(side));
      return parts;
    }

    /// The root in [0, 1] of @p f, which has the signs of @p f0 and @p f1 at
    /// the ends, by false position with the Illinois rule.
    template <typename Function>
    double find_root(const Function &f, double f0, double f1)
    {
      const double tolerance = 1e-8 * std::abs(f1 - f0);
      double       t0 = 0, t1 = 1;
      for (unsigned int step = 0; step < 40 && f1 != 0; ++step)
        {
          const double t     = t0 + (t1 - t0) * f0 / (f0 - f1);
          const double value = f(t);
          if (std::abs(value) <= tolerance)
            return t;
          if ((value < 0) == (f1 < 0))
            f0 /= 2;
          else
            std::tie(t0, f0) = std::pair(t1, f1);
          std::tie(t1, f1) = std::pair(t, value);
        }
      return t1;
    }

  } // namespace

  template <int dim>
  Subdivisions choose_subdivisions(const Solution<dim> &solution)
  {
    std::array<double, 2> counts{};
    CellView<dim>         view(solution);
    for (const auto &cell : view.shown_cells())
      {
        view.select(cell);
        ++counts[view.n_level_sets() > 0 || view.has_polyhedra() ? 1 : 0];
      }
    MPI_Allreduce(MPI_IN_PLACE,
                  counts.data(),
                  2,
                  MPI_DOUBLE,
                  MPI_SUM,
                  solution.triangulation().get_communicator());
    const auto [n_whole, n_cut] = counts;

    const unsigned int degree = solution.degree();
    Subdivisions       n;
    n.whole = dim == 1 ? 4 * degree - 3 : degree;
    n.cut   = dim == 3 ? std::max(degree, 2U) : std::max(n.whole, 2 * degree);

    // A box that the interface crosses leaves simplices with this many nodes.
    const double nodes_per_box = dim == 3 ? 90 : 15;
    while (n.whole > 1 && n_whole * std::pow(n.whole + 1, dim) > node_budget)
      --n.whole;
    while (n.cut > 1 &&
           n_cut * nodes_per_box * std::pow(n.cut, dim - 1) > node_budget)
      --n.cut;
    return n;
  }

  template <int dim>
  const std::vector<std::array<unsigned int, dim + 1>> &simplices_of_box()
  {
    static const auto simplices = [] {
      std::vector<std::array<unsigned int, dim + 1>> all;
      std::array<unsigned int, dim>                  axes;
      std::iota(axes.begin(), axes.end(), 0);
      do
        {
          auto &corners = all.emplace_back();
          for (unsigned int d = 0; d < dim; ++d)
            corners[d + 1] = corners[d] | (1U << axes[d]);
      } while (std::next_permutation(axes.begin(), axes.end()));
      return all;
    }();
    return simplices;
  }

  template <int dim>
  Tessellator<dim>::Lattice::Lattice(const unsigned int n_subdivisions)
  {
    const unsigned int n = n_subdivisions + 1;
    points.resize(dealii::Utilities::fixed_power<dim>(n));
    for (unsigned int i = 0; i < points.size(); ++i)
      {
        Box box;
        box.fill(i);
        bool starts_box = true;
        for (unsigned int d = 0, stride = 1; d < dim; ++d, stride *= n)
          {
            const unsigned int step = i / stride % n;
            points[i][d] = static_cast<double>(step) / n_subdivisions;
            starts_box   = starts_box && step < n_subdivisions;
            for (unsigned int corner = 0; corner < box.size(); ++corner)
              box[corner] += ((corner >> d) & 1U) * stride;
          }
        if (starts_box)
          boxes.push_back(box);
      }
  }

  template <int dim>
  Tessellator<dim>::Tessellator(const Solution<dim> &solution,
                                const Subdivisions   subdivisions)
    : view(solution)
    , whole_lattice(subdivisions.whole)
    , cut_lattice(subdivisions.cut)
    , n_cut(subdivisions.cut)
  {}

  template <int dim>
  bool Tessellator<dim>::has_interface(const typename Solution<dim>::Cell &cell)
  {
    view.select(cell);
    return view.n_level_sets() > 0 || !view.faces_with_interfaces().empty() ||
           !view.polyhedra(false).facets.empty();
  }

  template <int dim>
  const Tessellation<dim> &
  Tessellator<dim>::split(const typename Solution<dim>::Cell &cell,
                          const bool                          with_volume)
  {
    view.select(cell);
    result = {view.n_level_sets() > 0 || view.has_polyhedra(), {}, {}, {}};
    split_polyhedra(view.polyhedra(with_volume));
    if (view.n_level_sets() > 0)
      split_volume();
    else if (const unsigned int piece = result.is_cut || !with_volume ?
                                          CellView<dim>::none :
                                          view.piece(0, {});
             piece != CellView<dim>::none)
      {
        const auto [side, material] = view.material(piece);
        result.parts.push_back({side,
                                material,
                                view.values(piece, whole_lattice.points),
                                whole_lattice.boxes,
                                {}});
      }

    for (const unsigned int face : view.faces_with_interfaces())
      {
        view.select(cell, face);
        split_face(face);
      }
    return result;
  }

  template <int dim>
  void Tessellator<dim>::start()
  {
    points = cut_lattice.points;
    levels.assign(view.n_level_sets(), {});
    roots.clear();
  }

  template <int dim>
  double Tessellator<dim>::level(const unsigned int level_set,
                                 const unsigned int point)
  {
    std::vector<double> &known = levels[level_set];
    known.resize(points.size(), std::numeric_limits<double>::quiet_NaN());
    if (std::isnan(known[point]))
      known[point] = view.level(level_set, points[point]);
    return known[point];
  }

  template <int dim>
  unsigned int Tessellator<dim>::root(const unsigned int level_set,
                                      const unsigned int a,
                                      const unsigned int b)
  {
    const unsigned int first = std::min(a, b), last = std::max(a, b);
    const auto [entry, is_new] = roots.try_emplace(
      std::uint64_t(level_set) << 56 | std::uint64_t(first) << 28 | last,
      points.size());
    if (is_new)
      {
        const Point<dim>     from = points[first];
        const Tensor<1, dim> edge = points[last] - from;
        const double         t    = find_root(
          [&](const double s) {
            return view.level(level_set, from + s * edge);
          },
          level(level_set, first),
          level(level_set, last));
        points.push_back(from + t * edge);
      }
    return entry->second;
  }

  template <int dim>
  template <std::size_t n>
  void Tessellator<dim>::split_by(const unsigned int level_set,
                                  Shapes<n>         &simplices,
                                  Shapes<n - 1>     *between)
  {
    for (Shape<n> simplex : std::exchange(simplices, {}))
      {
        std::sort(simplex.vertices.begin(), simplex.vertices.end());
        std::array<std::array<unsigned int, n>, 2> on_side{};
        std::array<unsigned int, 2>                count{};
        for (const unsigned int vertex : simplex.vertices)
          {
            const unsigned int is_negative =
              level(level_set, vertex) < 0 ? 1 : 0;
            on_side[is_negative][count[is_negative]++] = vertex;
          }

        // A side's piece has a row for each of its corners: the corner itself,
        // and the roots on the edges from there to the other side's corners.
        for (const unsigned int side : {0U, 1U})
          for_each_staircase<n>(
            count[side],
            [&](const unsigned int row, const unsigned int column) {
              return column == 0 ? on_side[side][row] :
                                   root(level_set,
                                        on_side[side][row],
                                        on_side[1 - side][column - 1]);
            },
            [&](const auto &vertices) {
              simplices.push_back({vertices,
                                   simplex.signs | side << level_set,
                                   simplex.level_set});
            });

        if constexpr (n > 1)
          if (between != nullptr && count[0] > 0)
            for_each_staircase<n - 1>(
              count[1],
              [&](const unsigned int row, const unsigned int column) {
                return root(level_set, on_side[1][row], on_side[0][column]);
              },
              [&](const auto &vertices) {
                between->push_back({vertices, simplex.signs, level_set});
              });
      }
  }

  template <int dim>
  template <std::size_t n>
  Point<dim> Tessellator<dim>::center(const Shape<n> &shape) const
  {
    Point<dim> sum;
    for (const unsigned int vertex : shape.vertices)
      sum += points[vertex];
    return sum / double(n);
  }

  template <int dim>
  template <typename List>
  void Tessellator<dim>::renumber(List                      &shapes,
                                  std::vector<unsigned int> &numbers,
                                  std::vector<Point<dim>>   &units) const
  {
    numbers.resize(points.size(), CellView<dim>::none);
    for (auto &shape : shapes)
      for (unsigned int &vertex : shape)
        {
          if (numbers[vertex] == CellView<dim>::none)
            {
              numbers[vertex] = units.size();
              units.push_back(points[vertex]);
            }
          vertex = numbers[vertex];
        }
  }

  template <int dim>
  void Tessellator<dim>::split_volume()
  {
    start();
    Parts           parts;
    Shapes<dim + 1> simplices;
    for (const Box &box : cut_lattice.boxes)
      {
        std::array<unsigned int, (1 << dim)> signs{};
        for (unsigned int v = 0; v < box.size(); ++v)
          for (unsigned int i = 0; i < levels.size(); ++i)
            signs[v] |= level(i, box[v]) < 0 ? 1U << i : 0;
        if (std::equal(signs.begin() + 1, signs.end(), signs.begin()))
          parts[view.piece(signs[0], center(Shape<(1 << dim)>{box}))]
            .boxes.push_back(box);
        else
          for (auto simplex : simplices_of_box<dim>())
            {
              for (unsigned int &vertex : simplex)
                vertex = box[vertex];
              simplices.push_back({simplex});
            }
      }

    Shapes<dim> facets;
    for (unsigned int i = 0; i < levels.size(); ++i)
      {
        split_by<dim>(i, facets, nullptr);
        split_by<dim + 1>(i, simplices, &facets);
      }
    add_facets(facets);

    for (const auto &simplex : simplices)
      if (std::abs(determinant(
            edges<dim>(simplex.vertices, [this](const unsigned int i) {
              return points[i];
            }))) > negligible_measure)
        parts[view.piece(simplex.signs, center(simplex))].simplices.push_back(
          simplex.vertices);
    add_parts(std::move(parts));
  }

  template <int dim>
  void Tessellator<dim>::add_parts(Parts parts)
  {
    parts.erase(CellView<dim>::none);
    for (auto &entry : parts)
      {
        auto &part = result.parts.emplace_back(std::move(entry.second));
        std::vector<unsigned int> numbers;
        std::vector<Point<dim>>   units;
        renumber(part.boxes, numbers, units);
        renumber(part.simplices, numbers, units);
        part.nodes                         = view.values(entry.first, units);
        std::tie(part.side, part.material) = view.material(entry.first);
        for (auto &simplex : part.simplices)
          if (determinant(edges<dim>(simplex, [&](const unsigned int i) {
                return part.nodes[i].point;
              })) < 0)
            std::swap(simplex.front(), simplex.back());
      }
  }

  template <int dim>
  void Tessellator<dim>::split_face(const unsigned int face)
  {
    start();
    Shapes<dim> facets;
    for (const Box &box : cut_lattice.boxes)
      for (const auto &simplex : simplices_of_box<dim>())
        {
          std::vector<unsigned int> on_face;
          for (const unsigned int corner : simplex)
            if (points[box[corner]][face / 2] == face % 2)
              on_face.push_back(box[corner]);
          if (on_face.size() == dim)
            std::copy_n(
              on_face.begin(), dim, facets.emplace_back().vertices.begin());
        }
    for (unsigned int i = 0; i < levels.size(); ++i)
      split_by<dim>(i, facets, nullptr);
    add_facets(facets);
  }

  template <int dim>
  void Tessellator<dim>::add_facets(const Shapes<dim> &facets)
  {
    Facets by_number;
    for (const Shape<dim> &facet : facets)
      if (facet_normal(
            edges<dim>(facet.vertices,
                       [this](const unsigned int i) { return points[i]; }))
            .norm() > negligible_measure)
        by_number[view.facet(facet.level_set, facet.signs, center(facet))]
          .push_back(facet.vertices);
    add_facets(std::move(by_number));
  }

  template <int dim>
  void Tessellator<dim>::split_polyhedra(
    const typename CellView<dim>::Polyhedra &polyhedra)
  {
    if constexpr (dim == 3)
      {
        points.clear();
        std::map<Coordinates, unsigned int> numbers;
        const auto number = [&](const Coordinates &corner) {
          const auto [entry, is_new] = numbers.emplace(corner, points.size());
          if (is_new)
            points.push_back(as_point<dim>(corner));
          return entry->second;
        };

        Parts parts;
        for (const auto &entry : polyhedra.pieces)
          for (const Polyhedron &part :
               along_lattice(entry.second,
                             polyhedra.pieces.size() > few_members ? 1 : n_cut))
            for_each_pyramid(
              part, [&](const Coordinates &apex, const Polygon &base) {
                for_each_triangle(base, [&](const Triangle &triangle) {
                  if (2 * std::abs(dot(area_vector(triangle),
                                       difference(apex, triangle[0]))) >
                      negligible_measure)
                    parts[entry.first].simplices.push_back(
                      {{number(apex),
                        number(triangle[0]),
                        number(triangle[1]),
                        number(triangle[2])}});
                });
              });
        add_parts(std::move(parts));

        Facets facets;
        for (const auto &entry : polyhedra.facets)
          for (const Polygon &part :
               along_lattice(entry.second,
                             polyhedra.facets.size() > few_members ? 1 : n_cut))
            for_each_triangle(part, [&](const Triangle &triangle) {
              if (2 * length(area_vector(triangle)) > negligible_measure)
                facets[entry.first].push_back({{number(triangle[0]),
                                                number(triangle[1]),
                                                number(triangle[2])}});
            });
        add_facets(std::move(facets));
      }
  }

  template <int dim>
  void Tessellator<dim>::add_facets(Facets by_number)
  {
    by_number.erase(CellView<dim>::none);

    for (auto &[number, list] : by_number)
      {
        std::vector<unsigned int> numbers;
        std::vector<Point<dim>>   units;
        renumber(list, numbers, units);
        const auto nodes = view.on_facet(number, units);
        for (auto facet : list)
          {
            if (facet_normal(edges<dim>(
                  facet,
                  [&](const unsigned int i) { return nodes[i].point; })) *
                  nodes[facet[0]].normal <
                0)
              std::swap(facet.front(), facet.back());
            for (unsigned int &vertex : facet)
              vertex += result.surface_nodes.size();
            result.facets.push_back(facet);
          }
        result.surface_nodes.insert(
          result.surface_nodes.end(), nodes.begin(), nodes.end());
      }
  }

  template class Tessellator<1>;
  template class Tessellator<2>;
  template class Tessellator<3>;

  template Subdivisions choose_subdivisions(const Solution<1> &);
  template Subdivisions choose_subdivisions(const Solution<2> &);
  template Subdivisions choose_subdivisions(const Solution<3> &);

  template const std::vector<std::array<unsigned int, 2>> &
  simplices_of_box<1>();
  template const std::vector<std::array<unsigned int, 3>> &
  simplices_of_box<2>();
  template const std::vector<std::array<unsigned int, 4>> &
  simplices_of_box<3>();
} // namespace Interflux::internal
