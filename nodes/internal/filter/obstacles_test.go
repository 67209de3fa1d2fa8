package filter_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/rostest"
	"github.com/safeboost/safeboost/nodes/internal/tracking"
)

// ball passes through the upright tip after 3 s, and post stands where the tip is at -1.2 rad.
var (
	ball = task.Obstacle{Position: task.Point{1.5, 0.5}, Velocity: task.Point{-0.5}, Radius: 0.2146}
	post = task.Obstacle{Position: task.Point{0.466, 0.181}, Radius: 0.2146}
)

// scene is an upright pendulum whose filter avoids collisions, with no policy.
type scene struct {
	*driver
	began      time.Time
	avoidances *[]rostest.Heard[msg.Avoidance]
	// least is the least room that the tip has left the true obstacle.
	least float64
}

func newScene(t *testing.T, settings ...string) *scene {
	d := newDriver(t, 10*time.Millisecond, []float64{0, 0}, append([]string{"filter.avoid=true", "obstacle.error=0.03"}, settings...)...)
	d.Publishers[msg.TopicObstacle] = []ros.Peer{{Node: "/tracker"}}
	return &scene{d, d.Now, rostest.Listen[msg.Avoidance](d.Bus, msg.TopicAvoidance), math.Inf(1)}
}

func (s *scene) seconds() float64 { return s.Now.Sub(s.began).Seconds() }

func (s *scene) header() msg.Header { return msg.Header{Stamp: msg.Time(s.Now.UnixNano())} }

func (s *scene) odometry(id string, o task.Obstacle) *msg.Odometry {
	return &msg.Odometry{Header: s.header(), ChildFrameID: id, Pose: msg.PoseAt(o.Position), Linear: o.Velocity}
}

func (s *scene) see(o task.Obstacle) { s.Send(msg.TopicObstacle, s.odometry("ball", o)) }

func (s *scene) scan(obstacles ...msg.Obstacle) {
	s.Send(msg.TopicObstacleArray, &msg.ObstacleArray{Header: s.header(), Obstacles: obstacles})
}

// play lets time pass, and shows the true obstacle to the tracker 20 times a second.
func (s *scene) play(seconds float64, truth task.Obstacle, tracker func(now task.Obstacle)) {
	for step := range int(seconds * 100) {
		now := truth.After(s.seconds())
		if step%5 == 0 && tracker != nil {
			tracker(now)
		}
		s.least = min(s.least, math.Hypot(-0.5*math.Sin(s.x[0])-now.Position[0], 0.5*math.Cos(s.x[0])-now.Position[1])-now.Radius)
		s.run(0.01)
	}
}

func (s *scene) aim(angle float64) {
	s.Send(msg.TopicTarget, &msg.JointState{Name: s.names, Position: []float64{angle}})
}

func (s *scene) avoidance() msg.Avoidance { return (*s.avoidances)[len(*s.avoidances)-1].Message }

// faults returns all that has been reported, but that the tip is within its margin, which any noise brings about.
func (s *scene) faults() (text string) {
	for _, report := range *s.reports {
		for finding := range strings.SplitSeq(report.Message.Status[0].Message, "; ") {
			if report.Message.Status[0].Level != msg.LevelOK && !strings.HasPrefix(finding, "too close") {
				text += finding + "\n"
			}
		}
	}
	return text
}

func TestTheFilterAloneDodgesWhateverTheTrackersFault(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, test := range map[string]struct {
		tracker func(*scene, task.Obstacle)
		// named is on /diagnostics. Without it, all must be well.
		named string
	}{
		"true":      {(*scene).see, ""},
		"in a scan": {func(s *scene, o task.Obstacle) { s.scan(msg.Obstacle{ID: "ball", Obstacle: o}) }, ""},
		"noisy": {func(s *scene, o task.Obstacle) {
			o.Position[0], o.Position[1] = o.Position[0]+0.003*random.NormFloat64(), o.Position[1]+0.003*random.NormFloat64()
			s.see(o)
		}, ""},
		"hidden from half a second on": {func(s *scene, o task.Obstacle) {
			if s.seconds() < 0.5 {
				s.see(o)
			}
		}, `nothing is heard of obstacle "ball"`},
		"left out of the scans": {func(s *scene, o task.Obstacle) {
			if s.scan(); s.seconds() < 0.5 {
				s.scan(msg.Obstacle{ID: "ball", Obstacle: o})
			}
		}, `nothing is heard of obstacle "ball"`},
		"no twist": {func(s *scene, o task.Obstacle) { s.see(task.Obstacle{Position: o.Position}) }, "has no twist"},
		"a clock an hour behind": {func(s *scene, o task.Obstacle) {
			m := s.odometry("ball", o)
			m.Header.Stamp = m.Header.Stamp.Add(-time.Hour)
			s.Send(msg.TopicObstacle, m)
		}, "assuming a clock offset"},
		"first seen 0.1 m too high": {func(s *scene, o task.Obstacle) {
			if s.seconds() < 0.5 {
				o.Position[1] += 0.1
			}
			s.see(o)
		}, `obstacle "ball" has left its course by 0.100 m`},
		"a new id in each message": {func(s *scene, o task.Obstacle) { s.Send(msg.TopicObstacle, s.odometry(fmt.Sprint(s.seconds()), o)) }, "nothing is heard"},
		"no ids and no radii": {func(s *scene, o task.Obstacle) {
			o.Radius = 0
			s.scan(msg.Obstacle{Obstacle: o}, msg.Obstacle{Obstacle: task.Obstacle{Position: task.Point{5, 5}}})
		}, `has the id "" twice`},
		"a radius of NaN": {func(s *scene, o task.Obstacle) {
			o.Radius = math.NaN()
			s.scan(msg.Obstacle{ID: "ball", Obstacle: o})
		}, "has the radius NaN"},
		"beside one that overflows": {func(s *scene, o task.Obstacle) {
			s.Send(msg.TopicObstacle, s.odometry("a", task.Obstacle{Position: task.Point{1e308}, Velocity: task.Point{1e308}}))
			s.see(o)
		}, `obstacle "a" is not used`},
		"among more far ones than there is room for": {func(s *scene, o task.Obstacle) {
			for i := range tracking.MaxTracks + 10 {
				if s.seconds() == 0.1 {
					s.Send(msg.TopicObstacle, s.odometry(fmt.Sprint(i), task.Obstacle{Position: task.Point{5, float64(i)}}))
				}
			}
			if s.seconds() < 0.1 {
				s.see(o)
			}
		}, `nothing is heard of obstacle "ball"`},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.play(14, ball, func(o task.Obstacle) { test.tracker(s, o) })
			if s.expectSettled(t); s.least < 0 {
				t.Errorf("the tip is %.3f m inside the ball; logs: %q", -s.least, s.Logs)
			}
			if faults := s.faults(); !strings.Contains(faults, test.named) || test.named == "" && faults != "" {
				t.Errorf("want %q, but the reports have\n%s", test.named, faults)
			}
		})
	}
}

func TestEachStatusHasItsAvoidance(t *testing.T) {
	s := newScene(t)
	s.play(9, ball, s.see)
	diverted := 0
	for i, heard := range *s.statuses {
		status, a := heard.Message, (*s.avoidances)[i].Message
		if a.Header != status.Header || a.Step != status.Step || a.Episode != status.Episode {
			t.Fatalf("%+v is beside %+v", a, status)
		}
		o := ball.After(heard.At.Sub(s.began).Seconds())
		want := math.Hypot(-0.5*math.Sin(status.X[0])-o.Position[0], 0.5*math.Cos(status.X[0])-o.Position[1]) - o.Radius
		if a.Nearest.Pair() != `tip and obstacle "ball"` || math.Abs(a.Nearest.Distance-want) > 1e-5 {
			t.Fatalf("the nearest pair is %+v, want %v m", a.Nearest, want)
		}
		if a.Action == "diverting" {
			diverted++
			if gave := map[string]string{"modified": "the proposal", "relaxed": "the bound on J"}[status.Status]; !strings.HasSuffix(status.Message, gave+" gave way: "+a.Message) {
				t.Errorf("the status is %s, and says %q", status.Status, status.Message)
			}
		}
	}
	counted := 0
	for _, report := range *s.reports {
		values := report.Message.Status[0].Values
		var count int
		_, err := fmt.Sscan(values[slices.IndexFunc(values, func(v msg.KeyValue) bool { return v.Key == "interventions" })].Value, &count)
		rostest.Must(t, err)
		counted += count
	}
	if notes := strings.Count(strings.Join(s.Logs, "\n"), `keeping tip and obstacle "ball" apart`); diverted < 5 || counted != diverted || notes != 1 {
		t.Errorf("%d periods were diverted, /diagnostics has %d, and the log is %q", diverted, counted, s.Logs)
	}
}

func TestASilentObstacleThatStandsIsKeptUntilItIsSaidToBeGone(t *testing.T) {
	for name, remove := range map[string]func(*scene){
		"by the service": func(s *scene) { s.Call("forget_obstacles", new(ros.Flag), new(ros.Outcome)) },
		"by the tracker": func(s *scene) {
			s.Send(msg.TopicObstacleArray, &msg.ObstacleArray{Header: s.header(), Gone: []string{"ball"}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.play(0.5, post, func(o task.Obstacle) {
				o.Velocity[0] = 0.035 // noise, which would carry it out of the way
				s.see(o)
			})
			s.play(20, post, nil)
			s.held = true
			s.Run(2 * time.Second) // the states break off
			s.held = false
			s.enable()
			s.aim(-1.2)
			s.play(6, post, nil)
			if s.expectReport(t, msg.LevelWarn, "assuming that it is still there", "short of the target"); s.least < 0 || s.x[0] > -0.3 {
				t.Errorf("it is at %.3f rad, and has left %.3f m", s.x[0], s.least)
			}
			remove(s)
			if s.run(8); math.Abs(s.x[0]+1.2) > 0.05 || len(s.avoidance().Obstacles) > 0 {
				t.Errorf("it is at %.3f rad, with %+v", s.x[0], s.avoidance())
			}
		})
	}
}

func TestASilentObstacleIsForgottenOutOfReach(t *testing.T) {
	s := newScene(t)
	s.play(0.5, ball, s.see)
	if s.play(4, ball, nil); len(s.avoidance().Obstacles) != 1 {
		t.Errorf("just past the tip there are %+v", s.avoidance().Obstacles)
	}
	if s.play(4, ball, nil); len(s.avoidance().Obstacles) != 0 {
		t.Errorf("2.7 m away there are %+v", s.avoidance().Obstacles)
	}
	s.expectReport(t, msg.LevelOK)
}

func TestEachObstacleHasItsOwnRadius(t *testing.T) {
	s := newScene(t, "obstacle.count=2", "obstacle.position=[1, 1, 2, 2]", "obstacle.velocity=[0, 0, 0, 0]", "obstacle.radii=[0.1, 0.3]")
	s.play(0.2, task.Obstacle{Position: task.Point{2, 2}}, func(o task.Obstacle) {
		for _, id := range []string{"obstacle_1", "obstacle_2", "other", "sized"} {
			s.Send(msg.TopicObstacle, s.odometry(id, o))
		}
		o.Radius = 0.7
		s.scan(msg.Obstacle{ID: "sized", Obstacle: o})
	})
	var got []string
	for _, o := range s.avoidance().Obstacles {
		got = append(got, fmt.Sprint(o.ID, " ", o.Radius))
	}
	if want := []string{"other 0.3", "sized 0.7", "obstacle_1 0.1", "obstacle_2 0.3"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLockstepWaitsForTheScanAndHearsASecondTracker(t *testing.T) {
	s := newScene(t, "lockstep=true")
	for step := range 3 {
		s.scan()
		s.see(ball)
		s.Run(0)
		s.send(&msg.JointState{Header: msg.Header{Stamp: s.header().Stamp.Add(50 * time.Millisecond)}, Name: s.names, Position: []float64{0}, Velocity: []float64{0}})
		if s.Run(50 * time.Millisecond); len(*s.statuses) != step {
			t.Fatalf("%d statuses after %d periods had their scans", len(*s.statuses), step)
		}
	}
	if got := s.avoidance().Obstacles; len(got) != 1 {
		t.Errorf("the filter has %+v", got)
	}
}

func TestWhatTheFilterCannotSeeOrEscapeIsReported(t *testing.T) {
	for name, test := range map[string]struct {
		tracker func(*scene, task.Obstacle)
		level   uint8
		want    string
	}{
		"no tracker": {func(s *scene, _ task.Obstacle) { s.Publishers[msg.TopicObstacle] = nil }, msg.LevelWarn, "no tracker: nothing publishes obstacle"},
		"a tracker that hangs": {func(s *scene, _ task.Obstacle) {
			if s.seconds() == 0 {
				s.scan()
			}
		}, msg.LevelWarn, "the tracker on obstacle_array has fallen silent"},
		"a tracker that sees nothing": {func(s *scene, _ task.Obstacle) { s.scan() }, msg.LevelOK, "filtering"},
		"an unknown frame": {func(s *scene, o task.Obstacle) {
			m := s.odometry("ball", o)
			m.Header.FrameID = "lidar"
			s.Send(msg.TopicObstacle, m)
		}, msg.LevelError, `obstacle "ball" is not used: frame "lidar"`},
		"one that fills the workspace": {func(s *scene, o task.Obstacle) {
			o.Position[0], o.Position[1], o.Radius = o.Position[0]+2, 0, 1
			s.scan(msg.Obstacle{ID: "door", Obstacle: o})
		}, msg.LevelError, `no escape keeps tip and obstacle "door" apart`},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.play(3.1, ball, func(o task.Obstacle) { test.tracker(s, o) })
			s.expectReport(t, test.level, test.want)
		})
	}
}

func TestWhatIsFarFromThePlaneIsNotDodged(t *testing.T) {
	for depth, dodged := range map[float64]bool{0.1: true, 3: false} {
		s := newScene(t, "obstacle.plane=xz")
		s.play(4, ball, func(o task.Obstacle) {
			o.Position[1], o.Position[2] = depth, o.Position[1]
			s.see(o)
		})
		if s.least >= 0 != dodged {
			t.Errorf("%v m behind the plane, the ball's projection is left %.3f m", depth, s.least)
		}
	}
}
