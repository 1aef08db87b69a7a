#include <interflux/analysis/solution.h>
#include <interflux/internal/geometry/solids/solid.h>
#include <interflux/internal/output/cell_view.h>
#include <interflux/internal/output/painter.h>
#include <interflux/internal/output/ranks.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// About two to a pixel of a chart's width.
    constexpr double n_samples = 1200;

    /// The longer side of a picture, by dimension. In 3D there are five.
    constexpr std::array<double, 3> picture_size = {{1200, 800, 440}};

    using Axes = std::array<Coordinates, 3>;

    constexpr Axes coordinate_axes = {{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}};

    template <std::size_t n>
    void reduce(std::array<double, n> &values, MPI_Op operation, MPI_Comm ranks)
    {
      MPI_Allreduce(
        MPI_IN_PLACE, values.data(), n, MPI_DOUBLE, operation, ranks);
    }

    /// How far points reach along three axes.
    struct Extent
    {
      void include(const Coordinates &point)
      {
        for (unsigned int i = 0; i < 3; ++i)
          {
            lower[i] = std::min(lower[i], dot(axes[i], point));
            upper[i] = std::max(upper[i], dot(axes[i], point));
          }
      }

      void include_other_ranks(MPI_Comm communicator)
      {
        reduce(lower, MPI_MIN, communicator);
        reduce(upper, MPI_MAX, communicator);
      }

      Axes        axes  = coordinate_axes;
      Coordinates lower = {{-blank, -blank, -blank}};
      Coordinates upper = {{blank, blank, blank}};
    };

    /// A frame round two axes of @p extent. A very thin one is stretched.
    Frame frame_round(const Extent      &extent,
                      const unsigned int right,
                      const unsigned int up,
                      const unsigned int dim)
    {
      Frame frame;
      frame.axes = {
        {extent.axes[right], extent.axes[up], extent.axes[3 - right - up]}};
      frame.lower = {{extent.lower[right], extent.lower[up]}};
      frame.upper = {{extent.upper[right], extent.upper[up]}};

      const double longer = std::max(frame.upper[0] - frame.lower[0],
                                     frame.upper[1] - frame.lower[1]);
      for (unsigned int i = 0; i < 2; ++i)
        frame.n_pixels[i] = std::lround(
          picture_size[dim - 1] *
          std::max((frame.upper[i] - frame.lower[i]) / longer, 0.2));
      if (dim == 1)
        frame.n_pixels[1] = 1;
      return frame;
    }

    template <int dim>
    Sample sample_of(const InterfacePoint<dim> &point)
    {
      Sample sample;
      sample.point     = coordinates_of<dim>(point.point);
      sample.normal    = coordinates_of(point.normal);
      sample.u         = point.u;
      sample.interface = point.interface;
      for (const Side side : {inside, outside})
        {
          sample.flux[side]        = point.flux[side].norm();
          sample.field[side]       = point.field[side].norm();
          sample.normal_flux[side] = point.flux[side] * point.normal;
        }
      return sample;
    }

    /// By side, the sample of all ranks at which @p quantity is largest in
    /// size. Empty if there is none.
    template <int dim>
    std::vector<Sample>
    find_peaks(const std::vector<InterfacePoint<dim>> &points,
               std::array<double, 2> Sample::*quantity,
               MPI_Comm                       communicator)
    {
      struct Largest
      {
        double size;
        int    rank;
      };
      std::vector<Sample>    peaks(2);
      std::array<Largest, 2> largest;
      largest.fill({-1, rank_in(communicator)});

      for (const InterfacePoint<dim> &point : points)
        {
          const Sample sample = sample_of(point);
          for (const Side side : {inside, outside})
            if (std::abs((sample.*quantity)[side]) > largest[side].size)
              {
                largest[side].size = std::abs((sample.*quantity)[side]);
                peaks[side]        = sample;
              }
        }

      MPI_Allreduce(MPI_IN_PLACE,
                    largest.data(),
                    2,
                    MPI_DOUBLE_INT,
                    MPI_MAXLOC,
                    communicator);
      if (largest[inside].size < 0 || largest[outside].size < 0)
        return {};
      for (const Side side : {inside, outside})
        MPI_Bcast(&peaks[side],
                  sizeof(Sample),
                  MPI_BYTE,
                  largest[side].rank,
                  communicator);
      return peaks;
    }

    /// Fill in Survey::samples, at equal steps along the interface, and its
    /// length.
    template <int dim>
    void gather_samples(const Solution<dim> &solution,
                        MPI_Comm             communicator,
                        Survey              &survey)
    {
      const CellView<dim> view(solution);
      const auto          length_of = [&](const InterfacePoint<dim> &point) {
        return point.weight > 0 ? point.weight / view.sweep(point.point) : 0;
      };
      std::array<double, 1> measure{};
      for (const InterfacePoint<dim> &point : solution.interface_points())
        measure[0] += length_of(point);
      reduce(measure, MPI_SUM, communicator);
      survey.length = measure[0];

      std::vector<Sample> own;
      double              due = 0.5;
      for (const InterfacePoint<dim> &point : solution.interface_points())
        if ((due += n_samples * length_of(point) / survey.length) >= 1)
          {
            own.push_back(sample_of(point));
            due -= std::floor(due);
          }
      survey.samples = concatenate(own, communicator);
    }

    /// The interface's centroid, which must exist.
    template <int dim>
    Coordinates centroid(const std::vector<InterfacePoint<dim>> &points,
                         MPI_Comm                                communicator)
    {
      std::array<double, 4> moments{};
      for (const InterfacePoint<dim> &point : points)
        {
          for (unsigned int d = 0; d < dim; ++d)
            moments[d] += point.weight * point.point[d];
          moments[3] += point.weight;
        }
      reduce(moments, MPI_SUM, communicator);
      return {{moments[0] / moments[3],
               moments[1] / moments[3],
               moments[2] / moments[3]}};
    }

    /// Move @p centre to the peak along each axis across which a slice would
    /// pass between inclusions and show none.
    template <int dim>
    Coordinates onto_interface(Coordinates                             centre,
                               const Coordinates                      &peak,
                               const std::vector<InterfacePoint<dim>> &points,
                               MPI_Comm communicator)
    {
      Coordinates is_near{};
      for (const InterfacePoint<dim> &point : points)
        for (unsigned int d = 0; d < dim; ++d)
          if (std::abs(point.point[d] - centre[d]) <
              2 * std::sqrt(point.weight))
            is_near[d] = 1;
      reduce(is_near, MPI_MAX, communicator);

      for (unsigned int d = 0; d < dim; ++d)
        if (is_near[d] == 0)
          centre[d] = peak[d];
      return centre;
    }

    /// A frame that looks at the interface from the peak's octant, z upwards.
    template <int dim>
    Frame view_frame(const Coordinates                      &centre,
                     const Coordinates                      &peak,
                     const std::vector<InterfacePoint<dim>> &points,
                     MPI_Comm                                communicator)
    {
      Coordinates viewer = {{0.48, 0.8, 0.36}};
      for (unsigned int d = 0; d < 3; ++d)
        viewer[d] = std::copysign(viewer[d], peak[d] - centre[d]);
      const auto [x, y, z] = viewer;
      const double level   = std::hypot(x, y);

      Extent extent;
      extent.axes = {{{{-y / level, x / level, 0}},
                      {{-z * x / level, -z * y / level, level}},
                      viewer}};
      for (const InterfacePoint<dim> &point : points)
        {
          // The surface reaches a little beyond its quadrature points.
          const double reach = std::sqrt(point.weight);
          for (const double step : {-reach, reach})
            {
              Coordinates edge = coordinates_of<dim>(point.point);
              for (unsigned int d = 0; d < 3; ++d)
                edge[d] += step * (extent.axes[0][d] + extent.axes[1][d]);
              extent.include(edge);
            }
        }
      extent.include_other_ranks(communicator);

      // A square keeps a fibre from being stretched.
      const double size = std::max(extent.upper[0] - extent.lower[0],
                                   extent.upper[1] - extent.lower[1]);
      for (unsigned int i = 0; i < 2; ++i)
        {
          extent.lower[i] = (extent.lower[i] + extent.upper[i] - size) / 2;
          extent.upper[i] = extent.lower[i] + size;
        }
      return frame_round(extent, 0, 1, dim);
    }

    double longest_side(const Extent &extent)
    {
      const Coordinates sides = difference(extent.upper, extent.lower);
      return *std::max_element(sides.begin(), sides.end());
    }

    /// The surroundings of the interfaces that are small beside the @p domain,
    /// if all of them together are small too.
    template <int dim>
    std::optional<Extent>
    device_in(const Extent                           &domain,
              const std::vector<InterfacePoint<dim>> &points,
              MPI_Comm                                communicator)
    {
      constexpr double      small_share = 0.2, margin_share = 0.6;
      std::array<double, 1> n_interfaces{};
      for (const InterfacePoint<dim> &point : points)
        n_interfaces[0] = std::max(n_interfaces[0], point.interface + 1.);
      reduce(n_interfaces, MPI_MAX, communicator);
      std::vector<Extent> extents(static_cast<std::size_t>(n_interfaces[0]));
      for (const InterfacePoint<dim> &point : points)
        extents[point.interface].include(coordinates_of<dim>(point.point));

      Extent device;
      for (Extent &extent : extents)
        {
          extent.include_other_ranks(communicator);
          if (const double side = longest_side(extent);
              side > 0 && side < small_share * longest_side(domain))
            {
              device.include(extent.lower);
              device.include(extent.upper);
            }
        }
      const double side = longest_side(device);
      if (!(side > 0 && side < small_share * longest_side(domain)))
        return {};
      for (unsigned int d = 0; d < dim; ++d)
        {
          device.lower[d] =
            std::max(domain.lower[d], device.lower[d] - margin_share * side);
          device.upper[d] =
            std::min(domain.upper[d], device.upper[d] + margin_share * side);
        }
      return device;
    }

    /// Add the slices of an @p extent that pass through a @p centre.
    void add_slices(const Extent      &extent,
                    const Coordinates &centre,
                    const bool         is_close_up,
                    Survey            &survey)
    {
      for (const auto &[right, up] : {std::pair(0U, 1U), {0U, 2U}, {1U, 2U}})
        if (up == 1 || survey.dim == 3)
          {
            Slice &slice      = survey.slices.emplace_back();
            slice.frame       = frame_round(extent, right, up, survey.dim);
            slice.depth       = centre[3 - right - up];
            slice.is_close_up = is_close_up;
          }
    }
  } // namespace

  template <int dim>
  Survey take_survey(const Solution<dim> &solution)
  {
    MPI_Comm    communicator = solution.triangulation().get_communicator();
    const auto &points       = solution.interface_points();
    const auto [lower, upper] =
      CellView<dim>(solution).bounds().get_boundary_points();
    const Extent domain = {
      coordinate_axes, coordinates_of<dim>(lower), coordinates_of<dim>(upper)};

    Survey survey;
    survey.dim   = dim;
    survey.peaks = find_peaks(points, &Sample::flux, communicator);
    survey.normal_peaks =
      find_peaks(points, &Sample::normal_flux, communicator);

    const std::optional<Extent> device =
      dim > 1 ? device_in(domain, points, communicator) : std::nullopt;
    Coordinates centre = between(domain.lower, domain.upper, 0.5);
    if constexpr (dim < 3)
      gather_samples(solution, communicator, survey);
    else if (!survey.peaks.empty())
      {
        std::vector<InterfacePoint<dim>> of_device;
        for (const InterfacePoint<dim> &point : points)
          if (const Coordinates x = coordinates_of<dim>(point.point);
              device && AlignedBox{device->lower, device->upper}.meets({x, x}))
            of_device.push_back(point);
        const auto               &shown = device ? of_device : points;
        const std::vector<Sample> peaks =
          find_peaks(shown, &Sample::flux, communicator);
        const Coordinates &peak =
          peaks[peaks[outside].flux[outside] > peaks[inside].flux[inside] ?
                  outside :
                  inside]
            .point;

        centre = centroid(shown, communicator);
        survey.view.emplace().frame =
          view_frame(centre, peak, shown, communicator);
        centre = onto_interface(centre, peak, shown, communicator);
        // A slice that lay in a flat interface would flicker between its sides.
        constexpr double nudge = 5e-7;
        centre = moved(centre, nudge * longest_side(domain), {{1, 1, 1}});
      }
    add_slices(domain, centre, false, survey);
    if (device)
      add_slices(*device, centre, true, survey);

    paint(solution, survey);
    return survey;
  }

  template Survey take_survey(const Solution<1> &);
  template Survey take_survey(const Solution<2> &);
  template Survey take_survey(const Solution<3> &);
} // namespace Interflux::internal
