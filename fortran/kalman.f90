!> Filter one area's series, which is independent noise plus a stationary AR(1) drift.
!>
!> P is the series' precision matrix. It is never formed: Kalman's recursions give what is wanted of
!> it in time linear in the periods (de Jong and Penzer, 1998).
module offtrend_kalman
   use, intrinsic :: iso_fortran_env, only: int64, real64
   implicit none(type, external)
   private
   public :: filter_type, run_filter, solve, shape_information, drift_forms

   !> The results of the Kalman filter that do not depend on the series' values. They define P.
   !> `drift` is the drift's variance, and `correlation` is its correlation at a lag of one.
   type :: filter_type
      real(real64) :: drift, correlation
      !> This is the log of the covariance's determinant over that of the noise alone. `slopes` are
      !> its derivatives in the log of the drift's variance and in its correlation.
      real(real64) :: log_determinant, slopes(2)
      !> `precision` is 1 over each one-step forecast error's variance. `diagonal` is P's diagonal.
      !> Above the diagonal, P(s, t) = -gain(s) * product(carry(s + 1:t - 1)) * link(t).
      real(real64), allocatable :: precision(:), gain(:), carry(:), link(:), diagonal(:)
   end type filter_type

contains

   !> Run the Kalman filter's variance recursions forwards and backwards, and fill in `filter`.
   !> `weight` is the precision of each period's noise, and zero where there is no count.
   pure subroutine run_filter(weight, drift, correlation, filter)
      real(real64), intent(in) :: weight(:), drift, correlation
      type(filter_type), intent(inout) :: filter
      real(real64) :: variance, slopes(2), kept, later, rho
      integer :: period, n

      n = size(weight)
      if (.not. allocated(filter%gain)) then
         allocate (filter%precision(n), filter%gain(n), filter%carry(n), filter%link(n), &
                   filter%diagonal(n))
      end if
      rho = correlation
      filter%drift = drift
      filter%correlation = rho
      filter%log_determinant = 0
      filter%slopes = 0
      variance = drift
      slopes = [drift, 0.0_real64]
      do period = 1, n
         kept = 1/(1 + weight(period)*variance)
         filter%precision(period) = weight(period)*kept
         filter%carry(period) = rho*kept
         filter%gain(period) = rho*variance*weight(period)*kept
         filter%log_determinant = filter%log_determinant - log(kept)
         filter%slopes = filter%slopes + weight(period)*kept*slopes
         slopes = (rho*kept)**2*slopes + [drift*(1 - rho**2), 2*rho*(variance*kept - drift)]
         variance = rho**2*variance*kept + drift*(1 - rho**2)
      end do
      later = 0
      do period = n, 1, -1
         associate (precision => filter%precision(period), gain => filter%gain(period), &
                    carry => filter%carry(period))
            filter%diagonal(period) = precision + gain**2*later
            filter%link(period) = precision - carry*gain*later
            later = precision + carry**2*later
         end associate
      end do
   end subroutine run_filter

   !> Multiply a series by the precision matrix P.
   pure subroutine solve(filter, series, solved)
      type(filter_type), intent(in) :: filter
      real(real64), contiguous, intent(in) :: series(:)
      real(real64), contiguous, intent(out) :: solved(:)
      real(real64) :: forecast, later, error
      integer :: period

      forecast = 0
      do period = 1, size(series)
         solved(period) = filter%precision(period)*(series(period) - forecast)
         forecast = filter%carry(period)*forecast + filter%gain(period)*series(period)
      end do
      later = 0
      do period = size(series), 1, -1
         error = solved(period)
         solved(period) = error - filter%gain(period)*later
         later = error + filter%carry(period)*later
      end do
   end subroutine solve

   !> Compute the information x'Px for each shape x.
   !>
   !> The first `n_steps` shapes are 1 from period `first` to `last`, and the rest are ramps up to
   !> 1. Periods count from 0. Shapes that end together share their work if they come shortest
   !> first.
   pure subroutine shape_information(filter, first, last, n_steps, information)
      type(filter_type), intent(in) :: filter
      integer(int64), contiguous, intent(in) :: first(:), last(:)
      integer, intent(in) :: n_steps
      real(real64), contiguous, intent(out) :: information(:)
      real(real64) :: step_links, ramp_links, step, mixed, ramp
      integer(int64) :: start, finish
      integer :: shape

      finish = -1
      start = 0
      do shape = 1, size(first)
         if (last(shape) /= finish .or. first(shape) > start) then
            finish = last(shape)
            start = finish + 1
            step_links = 0
            ramp_links = 0
            step = 0
            mixed = 0
            ramp = 0
         end if
         do while (start > first(shape))
            step = step + filter%diagonal(start) - 2*filter%gain(start)*step_links
            mixed = mixed - filter%gain(start)*ramp_links
            ramp = ramp + 2*mixed + step
            mixed = mixed + step
            step_links = filter%link(start) + filter%carry(start)*step_links
            ramp_links = step_links + filter%carry(start)*ramp_links
            start = start - 1
         end do
         information(shape) = step
         if (shape > n_steps) information(shape) = ramp/real(finish - start + 1, real64)**2
      end do
   end subroutine shape_information

   !> Return a'Db for two derivatives D of the drift's covariance matrix: first in the log of its
   !> variance, and then in its correlation.
   pure function drift_forms(filter, a, b) result(forms)
      type(filter_type), intent(in) :: filter
      real(real64), contiguous, intent(in) :: a(:), b(:)
      real(real64) :: forms(2), past(2), slope(2)
      integer :: period

      forms = 0
      past = 0
      slope = 0
      do period = 1, size(a)
         forms(1) = forms(1) + a(period)*(b(period) + past(2)) + b(period)*past(1)
         forms(2) = forms(2) + a(period)*slope(2) + b(period)*slope(1)
         past = past + [a(period), b(period)]
         slope = past + filter%correlation*slope
         past = filter%correlation*past
      end do
      forms = filter%drift*forms
   end function drift_forms

end module offtrend_kalman
