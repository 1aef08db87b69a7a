#include <interflux/internal/output/tessellation.h>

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

    /// The step in the unit cell for the normal's difference quotients, whose
    /// errors of truncation and round-off are then below those of a float.
    constexpr double difference_step = 1e-7;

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

    /// A point next to @p point along an axis, in the unit cell.
    template <int dim>
    Point<dim> neighbour(Point<dim> point, const unsigned int axis)
    {
      point[axis] += point[axis] < 0.5 ? difference_step : -difference_step;
      return point;
    }
  } // namespace

  template <int dim>
  Subdivisions choose_subdivisions(const Solution<dim> &solution)
  {
    std::array<double, 2> counts{};
    for (const auto &cell : solution.triangulation().active_cell_iterators())
      if (cell->is_locally_owned())
        ++counts[is_cut(solution, cell) ? 1 : 0];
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
    : solution(solution)
    , whole_lattice(subdivisions.whole)
    , cut_lattice(subdivisions.cut)
  {}

  template <int dim>
  const Tessellation<dim> &
  Tessellator<dim>::split(const typename Solution<dim>::Cell &new_cell)
  {
    cell = new_cell;
    for (auto &part : result.parts)
      {
        part.nodes.clear();
        part.boxes.clear();
        part.simplices.clear();
      }
    result.surface_nodes.clear();
    result.facets.clear();

    if (!is_cut(solution, cell))
      {
        const Side side = solution.has_side(cell, inside) ? inside : outside;
        auto      &part = result.parts[side];
        part.nodes      = solution.evaluate(cell, side, whole_lattice.points);
        part.boxes      = whole_lattice.boxes;
        return result;
      }

    points = cut_lattice.points;
    levels.clear();
    for (const Point<dim> &point : points)
      levels.push_back(solution.level_set(cell, point));
    roots.assign(levels.size() << dim, 0);

    for (const Box &box : cut_lattice.boxes)
      split_box(box);
    result.surface_nodes.resize(points.size() - levels.size());
    evaluate(inside);
    evaluate(outside);
    orient();
    return result;
  }

  template <int dim>
  Side Tessellator<dim>::side_of(const unsigned int lattice_point) const
  {
    return levels[lattice_point] < 0 ? inside : outside;
  }

  template <int dim>
  void Tessellator<dim>::split_box(const Box &box)
  {
    const Side side = side_of(box[0]);
    if (std::all_of(box.begin(), box.end(), [&](const unsigned int point) {
          return side_of(point) == side;
        }))
      result.parts[side].boxes.push_back(box);
    else
      for (const auto &corners : simplices_of_box<dim>())
        split_simplex(box, corners);
  }

  template <int dim>
  void Tessellator<dim>::split_simplex(
    const Box &box, const std::array<unsigned int, dim + 1> &corners)
  {
    std::array<std::array<unsigned int, dim + 1>, 2> on_side{};
    std::array<unsigned int, 2>                      count{};
    for (const unsigned int corner : corners)
      {
        const Side side              = side_of(box[corner]);
        on_side[side][count[side]++] = corner;
      }

    const auto position = [this](const unsigned int i) { return points[i]; };

    // A side's piece has a row for each of its corners: the corner itself, and
    // the roots on the edges from there to the other side's corners.
    for (const Side side : {inside, outside})
      for_each_staircase<dim + 1>(
        count[side],
        [&](const unsigned int row, const unsigned int column) {
          const unsigned int corner = on_side[side][row];
          return column == 0 ? box[corner] :
                               root(box, corner, on_side[1 - side][column - 1]);
        },
        [&](const auto &simplex) {
          if (std::abs(determinant(edges<dim>(simplex, position))) >
              negligible_measure)
            result.parts[side].simplices.push_back(simplex);
        });

    if (count[outside] > 0)
      for_each_staircase<dim>(
        count[inside],
        [&](const unsigned int row, const unsigned int column) {
          return root(box, on_side[inside][row], on_side[outside][column]);
        },
        [&](auto facet) {
          if (facet_normal(edges<dim>(facet, position)).norm() <=
              negligible_measure)
            return;
          for (unsigned int &vertex : facet)
            vertex -= levels.size();
          result.facets.push_back(facet);
        });
  }

  template <int dim>
  unsigned int Tessellator<dim>::root(const Box         &box,
                                      const unsigned int a,
                                      const unsigned int b)
  {
    const unsigned int first = box[std::min(a, b)];
    const unsigned int last  = box[std::max(a, b)];

    unsigned int &index = roots[(first << dim) + (a ^ b)];
    if (index == 0)
      {
        const Point<dim>     start = points[first];
        const Tensor<1, dim> edge  = points[last] - start;

        const double t = find_root(
          [&](const double s) {
            return solution.level_set(cell, start + s * edge);
          },
          levels[first],
          levels[last]);
        index = points.size();
        points.push_back(start + t * edge);
      }
    return index;
  }

  template <int dim>
  void Tessellator<dim>::evaluate(const Side side)
  {
    std::vector<Point<dim>>   wanted;
    std::vector<unsigned int> node_of(points.size());
    for (unsigned int i = 0; i < points.size(); ++i)
      if (i >= levels.size() || side_of(i) == side)
        {
          node_of[i] = wanted.size();
          wanted.push_back(points[i]);
        }
    if (wanted.empty())
      return;

    // The roots' neighbours give the mapping's derivative, for the normals.
    const std::size_t n_nodes = wanted.size();
    if (side == inside)
      for (std::size_t i = levels.size(); i < points.size(); ++i)
        for (unsigned int d = 0; d < dim; ++d)
          wanted.push_back(neighbour(points[i], d));

    auto &part = result.parts[side];
    part.nodes = solution.evaluate(cell, side, wanted);

    for (std::size_t r = 0; r < result.surface_nodes.size(); ++r)
      {
        const unsigned int   index = node_of[levels.size() + r];
        const auto          &value = part.nodes[index];
        InterfacePoint<dim> &node  = result.surface_nodes[r];
        node.u[side]               = value.u;
        node.flux[side]            = value.flux;
        if (side == outside)
          continue;

        const double   level = solution.level_set(cell, wanted[index]);
        Tensor<2, dim> steps;
        Tensor<1, dim> rises;
        for (unsigned int d = 0; d < dim; ++d)
          {
            const std::size_t next = n_nodes + r * dim + d;
            steps[d]               = part.nodes[next].point - value.point;
            rises[d] = solution.level_set(cell, wanted[next]) - level;
          }
        node.point = value.point;
        if (determinant(steps) != 0 && rises.norm() > 0)
          {
            node.normal = invert(steps) * rises;
            node.normal /= node.normal.norm();
          }
      }

    part.nodes.resize(n_nodes);
    const auto renumber = [&](auto &pieces) {
      for (auto &piece : pieces)
        for (unsigned int &vertex : piece)
          vertex = node_of[vertex];
    };
    renumber(part.boxes);
    renumber(part.simplices);
  }

  template <int dim>
  void Tessellator<dim>::orient()
  {
    for (auto &part : result.parts)
      for (auto &simplex : part.simplices)
        if (determinant(edges<dim>(simplex, [&](const unsigned int i) {
              return part.nodes[i].point;
            })) < 0)
          std::swap(simplex.front(), simplex.back());

    const auto &nodes = result.surface_nodes;
    for (auto &facet : result.facets)
      if (facet_normal(edges<dim>(
            facet, [&](const unsigned int i) { return nodes[i].point; })) *
            nodes[facet[0]].normal <
          0)
        std::swap(facet.front(), facet.back());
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
