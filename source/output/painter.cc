#include <interflux/internal/output/cell_view.h>
#include <interflux/internal/output/painter.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/tessellation.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// A point in pixels, whose centres are whole numbers, and its depth.
    template <int dim>
    Coordinates project(const Frame &frame, const dealii::Point<dim> &point)
    {
      Coordinates image{};
      for (unsigned int i = 0; i < 3; ++i)
        for (unsigned int d = 0; d < dim; ++d)
          image[i] += frame.axes[i][d] * point[d];
      for (unsigned int i = 0; i < std::min<unsigned int>(dim, 2); ++i)
        image[i] = (image[i] - frame.lower[i]) * frame.n_pixels[i] /
                     (frame.upper[i] - frame.lower[i]) -
                   0.5;
      return image;
    }

    /// The pixels and depths within the bounding box of projected points.
    struct Footprint
    {
      /// @p margin widens the box by that share of its size.
      template <std::size_t n>
      Footprint(const Frame                      &frame,
                const std::array<Coordinates, n> &corners,
                const double                      margin = 1e-9)
      {
        for (unsigned int i = 0; i < 3; ++i)
          {
            const auto [least, most] = std::minmax_element(
              corners.begin(),
              corners.end(),
              [i](const auto &a, const auto &b) { return a[i] < b[i]; });
            const double extra = margin * ((*most)[i] - (*least)[i]);
            first[i]           = (*least)[i] - extra;
            last[i]            = (*most)[i] + extra;
          }
        for (unsigned int i = 0; i < 2; ++i)
          {
            first[i] = std::max(std::ceil(first[i]), 0.);
            last[i]  = std::min(std::floor(last[i]), frame.n_pixels[i] - 1.);
          }
      }

      bool has_pixels() const
      {
        return first[0] <= last[0] && first[1] <= last[1];
      }

      bool reaches(const double depth) const
      {
        return first[2] <= depth && depth <= last[2];
      }

      Coordinates first, last;
    };

    /**
     * Call @p visit with each pixel within a projected simplex and its
     * barycentric coordinates. Only a tetrahedron is cut at @p depth.
     */
    template <std::size_t n_vertices, typename Visit>
    void for_each_pixel(const Frame                               &frame,
                        const std::array<Coordinates, n_vertices> &corners,
                        const double                               depth,
                        const Visit                               &visit)
    {
      constexpr int   n = n_vertices - 1;
      const Footprint box(frame, corners);
      if (!box.has_pixels() || (n == 3 && !box.reaches(depth)))
        return;

      dealii::Tensor<2, n> edges;
      for (unsigned int i = 0; i < n; ++i)
        for (unsigned int v = 0; v < n; ++v)
          edges[i][v] = corners[v + 1][i] - corners[0][i];
      if (determinant(edges) == 0)
        return;
      const dealii::Tensor<2, n> inverse = invert(edges);

      for (auto y = std::size_t(box.first[1]); y <= box.last[1]; ++y)
        for (auto x = std::size_t(box.first[0]); x <= box.last[0]; ++x)
          {
            const Coordinates              pixel = {{1. * x, 1. * y, depth}};
            std::array<double, n_vertices> weights{{1.}};
            for (unsigned int v = 0; v < n; ++v)
              {
                for (unsigned int i = 0; i < n; ++i)
                  weights[v + 1] += inverse[v][i] * (pixel[i] - corners[0][i]);
                weights[0] -= weights[v + 1];
              }
            if (*std::min_element(weights.begin(), weights.end()) > -1e-7)
              visit(y * frame.n_pixels[0] + x, weights);
          }
    }

    /// Whether a cell may cover a pixel. It may bulge beyond its vertices.
    template <int dim>
    bool may_show(const typename Solution<dim>::Cell &cell, const Slice &slice)
    {
      std::array<Coordinates, (1 << dim)> corners;
      for (unsigned int v = 0; v < corners.size(); ++v)
        corners[v] = project(slice.frame, cell->vertex(v));
      const Footprint box(slice.frame, corners, 0.2);
      return box.has_pixels() && box.reaches(slice.depth);
    }

    template <int dim>
    void paint_part(const typename Tessellation<dim>::Part &part, Slice &slice)
    {
      std::vector<Coordinates> images;
      images.reserve(part.nodes.size());
      for (const FieldValue<dim> &node : part.nodes)
        images.push_back(project(slice.frame, node.point));

      const auto paint_simplex = [&](const auto &simplex) {
        std::array<Coordinates, dim + 1> corners;
        for (unsigned int v = 0; v <= dim; ++v)
          corners[v] = images[simplex[v]];
        for_each_pixel(slice.frame,
                       corners,
                       slice.depth,
                       [&](const std::size_t pixel, const auto &weights) {
                         double                 u = 0;
                         dealii::Tensor<1, dim> field;
                         for (unsigned int v = 0; v <= dim; ++v)
                           {
                             u += weights[v] * part.nodes[simplex[v]].u;
                             field += weights[v] * part.nodes[simplex[v]].field;
                           }
                         if (!std::isfinite(u))
                           return;
                         slice.u[part.side][pixel] = u;
                         slice.field[pixel]        = field.norm();
                         slice.material[pixel]     = part.material;
                       });
      };

      for (const auto &simplex : part.simplices)
        paint_simplex(simplex);
      for (const auto &box : part.boxes)
        for (auto simplex : simplices_of_box<dim>())
          {
            for (unsigned int &vertex : simplex)
              vertex = box[vertex];
            paint_simplex(simplex);
          }
    }

    /// Paint the facets where they are nearer than @p depths.
    void paint_surface(const Tessellation<3> &pieces,
                       SurfaceView           &view,
                       std::vector<double>   &depths)
    {
      const Coordinates     &viewer = view.frame.axes[2];
      const dealii::Point<3> towards(viewer[0], viewer[1], viewer[2]);

      for (const auto &facet : pieces.facets)
        {
          std::array<Coordinates, 3> corners;
          for (unsigned int v = 0; v < 3; ++v)
            corners[v] =
              project(view.frame, pieces.surface_nodes[facet[v]].point);

          const auto paint_pixel = [&](const std::size_t pixel,
                                       const auto       &weights) {
            double            depth = 0;
            InterfacePoint<3> mean;
            for (unsigned int v = 0; v < 3; ++v)
              {
                const InterfacePoint<3> &node = pieces.surface_nodes[facet[v]];
                depth += weights[v] * corners[v][2];
                mean.normal += weights[v] * node.normal;
                for (const Side side : {inside, outside})
                  {
                    mean.flux[side] += weights[v] * node.flux[side];
                    mean.u[side] += weights[v] * node.u[side];
                  }
              }
            if (depth <= depths[pixel])
              return;
            depths[pixel]      = depth;
            view.facing[pixel] = std::abs(mean.normal * towards);
            view.u[pixel] =
              mean.u[mean.normal * towards > 0 ? inside : outside];
            for (const Side side : {inside, outside})
              view.flux[side][pixel] = mean.flux[side].norm();
          };
          for_each_pixel(view.frame, corners, 0, paint_pixel);
        }
    }

    std::vector<double> blank_pixels(const Frame &frame)
    {
      return std::vector<double>(
        std::size_t(frame.n_pixels[0]) * frame.n_pixels[1], blank);
    }

    void take_maximum(std::vector<double> &pixels, MPI_Comm communicator)
    {
      MPI_Allreduce(MPI_IN_PLACE,
                    pixels.data(),
                    static_cast<int>(pixels.size()),
                    MPI_DOUBLE,
                    MPI_MAX,
                    communicator);
    }

    /// Darken the pixels behind which the surface steps back, so that parallel
    /// faces, such as fins, can be told apart.
    void shade_outlines(const std::vector<double> &depths, SurfaceView &view)
    {
      const std::size_t width = view.frame.n_pixels[0];
      const double      step = 8 * (view.frame.upper[0] - view.frame.lower[0]) /
                          static_cast<double>(width);
      for (std::size_t i = width; i + width < depths.size(); ++i)
        for (const std::size_t next : {i - width, i - 1, i + 1, i + width})
          if (depths[next] != blank && depths[i] > depths[next] + step)
            view.facing[i] = 0;
    }

    /// Give each pixel the values of the rank that has the nearest surface.
    void keep_nearest(SurfaceView               &view,
                      const std::vector<double> &depths,
                      MPI_Comm                   communicator)
    {
      std::vector<double> nearest = depths;
      take_maximum(nearest, communicator);
      for (auto *pixels :
           {&view.facing, &view.u, &view.flux[inside], &view.flux[outside]})
        {
          for (std::size_t i = 0; i < depths.size(); ++i)
            if (depths[i] < nearest[i])
              (*pixels)[i] = blank;
          take_maximum(*pixels, communicator);
        }
      shade_outlines(nearest, view);
    }
  } // namespace

  template <int dim>
  void paint(const Solution<dim> &solution, Survey &survey)
  {
    MPI_Comm         communicator = solution.triangulation().get_communicator();
    Tessellator<dim> tessellator(solution, choose_subdivisions(solution));

    for (Slice &slice : survey.slices)
      slice.u.fill(slice.field = slice.material = blank_pixels(slice.frame));
    std::vector<double> depths;
    if (survey.view)
      {
        depths = survey.view->u = survey.view->facing =
          blank_pixels(survey.view->frame);
        survey.view->flux.fill(depths);
      }

    const auto paint_cell = [&](const typename Solution<dim>::Cell &cell) {
      std::vector<Slice *> slices;
      for (Slice &slice : survey.slices)
        if (may_show<dim>(cell, slice))
          slices.push_back(&slice);
      if (slices.empty() && !(survey.view && tessellator.has_interface(cell)))
        return;
      const Tessellation<dim> &pieces =
        tessellator.split(cell, !slices.empty());
      if constexpr (dim == 3)
        if (survey.view)
          paint_surface(pieces, *survey.view, depths);
      for (Slice *slice : slices)
        for (const auto &part : pieces.parts)
          paint_part<dim>(part, *slice);
    };
    collectively(communicator, [&] {
      for (const auto &cell : CellView<dim>(solution).shown_cells())
        paint_cell(cell);
    });

    for (Slice &slice : survey.slices)
      for (auto *pixels :
           {&slice.u[inside], &slice.u[outside], &slice.material, &slice.field})
        take_maximum(*pixels, communicator);
    if (survey.view)
      keep_nearest(*survey.view, depths, communicator);
  }

  template void paint(const Solution<1> &, Survey &);
  template void paint(const Solution<2> &, Survey &);
  template void paint(const Solution<3> &, Survey &);
} // namespace Interflux::internal
